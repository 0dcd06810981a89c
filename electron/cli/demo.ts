import type { Context } from '../core/app/context.ts'
import { print, printJson, printNotice, printTable, styled } from './output.ts'

interface DemoChoices {
  heading: string
  rows: [choice: string, shows: string][]
  json: unknown
}

/** What a command prints for `--demo` with no argument. */
export function printDemoChoices(
  flags: { json?: boolean; format?: string },
  { heading, rows, json }: DemoChoices,
): void {
  if (flags.json || flags.format === 'json') {
    printJson(json)
    return
  }
  print(styled('bold', heading))
  printTable(rows.map(([choice, shows]) => [choice, styled('dim', shows)]))
}

/** The lab's DNS has no real names, so its result must not be mistaken for one about the real server. */
export async function warnIfNotInDemo(context: Context, servers: readonly string[]): Promise<void> {
  const lab = await context.use((await import('../features/demo/demo-lab.ts')).demoLab)
  for (const server of servers.filter((name) => !lab.get(name)))
    printNotice(
      `The demo has no server named ${server}, and the real server was not tested. To test it, leave out --demo.`,
    )
}
