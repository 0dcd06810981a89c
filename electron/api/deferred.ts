import type { Command, Handlers } from '../../shared/api/define.ts'

/** Handlers whose code loads at their first use. */
export function deferred<Commands extends Record<string, Command>>(
  commands: Commands,
  load: () => Promise<Handlers<Commands>>,
): Handlers<Commands> {
  const names = Object.keys(commands) as (keyof Commands)[]
  const handlers = names.map((name) => [name, async (input: never) => (await load())[name](input)])
  return Object.fromEntries(handlers) as Handlers<Commands>
}
