import type { Context } from '../../core/app/context.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { signIn, type Link } from './link.ts'
import type { Wire } from './wire.ts'

async function demoOf(context: Context) {
  return context.use((await import('../demo/homeserver.ts')).demoHomeserver)
}

/** The demo homeserver lives as long as this process, and so does what is stored about it. */
export async function signInToDemo(context: Context, wire: Wire): Promise<Link> {
  const { url, token } = await demoOf(context)
  return signIn(context, wire, 'demo', url, { kind: 'token', token })
}

export function dropIfDemo({ context, realm, id }: Link): void {
  if (realm === 'demo') context.use(homeserverStore).delete(id)
}

export async function demoSigningKeyFile(context: Context): Promise<string> {
  return (await demoOf(context)).signingKeyFile
}
