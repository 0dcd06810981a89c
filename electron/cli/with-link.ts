import type { Command } from 'commander'
import { FedlensError } from '../../shared/basics/errors.ts'
import { plainHttpWarning } from '../../shared/homeservers/address.ts'
import { formatRelative } from '../../shared/basics/time.ts'
import { dropIfDemo, signInToDemo } from '../services/homeservers/demo-link.ts'
import { endSession, signIn, type Credentials, type Link } from '../services/homeservers/link.ts'
import { openWire } from '../services/homeservers/wire.ts'
import type { CommonFlags } from './flags.ts'
import { tell } from './output.ts'
import { interrupted, withContext } from './run.ts'

export interface HomeserverFlags {
  homeserver?: string
  tokenFile?: string
  user?: string
  demo?: boolean
}

export function addHomeserverFlags(command: Command): Command {
  return command
    .option('--homeserver <url>', "your homeserver's URL, or just its server name")
    .option('--token-file <file>', "a file that holds an admin's access token (or set FEDLENS_TOKEN)")
    .option('--user <name>', 'log in as this admin instead, with the password in FEDLENS_PASSWORD')
}

const usage = (message: string) => new FedlensError('invalid-input', message)

/** A secret is never a flag's value: that would show in the process list and the shell's history. */
function credentialsOf({ tokenFile, user }: HomeserverFlags): Credentials {
  const { FEDLENS_TOKEN: token, FEDLENS_PASSWORD: password } = process.env
  if (tokenFile !== undefined && user !== undefined) throw usage('Give --token-file or --user, but not both.')
  if (tokenFile !== undefined) return { kind: 'token-file', file: tokenFile }
  if (user !== undefined) {
    if (!password) throw usage('With --user, put the password in FEDLENS_PASSWORD.')
    return { kind: 'password', user, password }
  }
  if (!token) throw usage("Give an admin's access token, with --token-file FILE or in FEDLENS_TOKEN.")
  return { kind: 'token', token }
}

/** Signs in to the homeserver that the flags name, for one command. */
export async function withLink(
  command: Command,
  work: (link: Link, flags: CommonFlags) => void | Promise<void>,
): Promise<void> {
  const flags = command.optsWithGlobals<HomeserverFlags>()
  const { homeserver, demo = false } = flags
  if (demo && homeserver !== undefined) throw usage('Give --homeserver URL or --demo, but not both.')
  if (!demo && homeserver === undefined) throw usage('Give --homeserver URL, or --demo to try this without one.')
  const target = homeserver === undefined ? null : { address: homeserver, credentials: credentialsOf(flags) }
  const warning = target
    ? plainHttpWarning(target.address)
    : 'This is the demo homeserver. It starts afresh with every command.'
  if (warning) tell(warning)

  await withContext(command, async (context, common) => {
    const wire = await openWire(context, demo ? 'demo' : 'own', (at) => {
      tell(
        `The homeserver asked for a pause. Resuming ${formatRelative(at, context.clock.now())}, at ${new Date(at).toISOString()}.`,
      )
    })
    context.onClose(() => wire.close())
    const link = await (target
      ? signIn(context, wire, 'own', target.address, target.credentials)
      : signInToDemo(context, wire))
    let leaving: Promise<void> | undefined
    const leave = () =>
      (leaving ??= Promise.allSettled(link.unfinished)
        .then(() => endSession(link))
        .finally(() => wire.close()))
    interrupted().then(leave).catch(context.report)
    try {
      await work(link, common)
    } finally {
      await leave()
      dropIfDemo(link)
    }
  })
}
