import { isatty } from 'node:tty'
import type { Command } from 'commander'
import { FedlensError } from '../../shared/basics/errors.ts'
import { formatRelative } from '../../shared/basics/time.ts'
import { plainHttpWarning, readSshHost, USUAL_LISTENER, type SignInRole } from '../../shared/homeserver/homeserver.ts'
import type { Context } from '../core/app/context.ts'
import { HiddenAdminApi } from '../core/homeserver-api/refusals.ts'
import { accountOf, signInAsUser, type Account } from '../features/homeserver/account.ts'
import { openConnection, type HomeserverConnection } from '../features/homeserver/connection.ts'
import {
  dropIfDemo,
  signIn,
  signInToDemo,
  type AdminSession,
  type Credentials,
  type SignedIn,
} from '../features/homeserver/session.ts'
import type { SshOptions } from '../features/homeserver/transport.ts'
import { usageError, type CommonFlags, type HomeserverFlags } from './flags.ts'
import { formatLocalTime, printNotice } from './output.ts'
import { untilInterrupted } from './signals.ts'
import { withContext } from './with-context.ts'

const WHOSE = { admin: "an admin's", user: "your own or an admin's" }

export function addHomeserverFlags(command: Command, role: SignInRole = 'admin'): Command {
  return command
    .option('--homeserver <url>', "your homeserver's URL, or just its server name")
    .option('--ssh <host>', `connect through this SSH host, which then opens the URL (default: ${USUAL_LISTENER})`)
    .option('--token-file <file>', `a file that contains ${WHOSE[role]} access token (or set FEDLENS_TOKEN)`)
    .option('--user <name>', `log in as this ${role} instead, with the password in FEDLENS_PASSWORD`)
}

/** A secret is never a flag's value: that would show in the process list and the shell's history. */
function credentialsOf({ tokenFile, user }: HomeserverFlags, role: SignInRole): Credentials {
  const { FEDLENS_TOKEN: token, FEDLENS_PASSWORD: password } = process.env
  if (tokenFile !== undefined && user !== undefined) throw usageError('Give --token-file or --user, but not both.')
  if (tokenFile !== undefined) return { kind: 'token-file', file: tokenFile }
  if (user !== undefined) {
    if (!password) throw usageError('With --user, put the password in FEDLENS_PASSWORD.')
    return { kind: 'password', user, password }
  }
  if (!token) throw usageError(`Give ${WHOSE[role]} access token, with --token-file FILE or in FEDLENS_TOKEN.`)
  return { kind: 'token', token }
}

function describePause(resumesAt: number, isLoginLimit: boolean, now: number): string {
  const when = `${formatRelative(resumesAt, now)}, at ${formatLocalTime(resumesAt)}`
  if (!isLoginLimit) return `The homeserver asked for a pause. Resuming ${when}.`
  return (
    `The homeserver rate-limits password logins, and each command with --user logs in once. Trying again ${when}. ` +
    'To avoid the wait, press Ctrl-C and give an access token with --token-file or in FEDLENS_TOKEN.'
  )
}

/** ssh prompts on the terminal itself, wherever the output goes. */
const hasTerminal = () => isatty(0) || isatty(2)

export function suggestSsh(error: unknown): never {
  if (!(error instanceof HiddenAdminApi)) throw error
  const advice = `Reach Synapse's own listener through SSH, with: --ssh HOST --homeserver ${USUAL_LISTENER}`
  throw new FedlensError('failed', `${error.finding} ${advice}`)
}

/** How a command gets its session: as an admin, or as any user. */
interface SignInMethod<Session> {
  role: SignInRole
  signInToOwn: (...args: Parameters<typeof signIn>) => Promise<Session>
  fromDemo: (admin: AdminSession) => Session | Promise<Session>
  adminSessionOf: (session: Session) => AdminSession | null
}

type SignedInWork<Session> = (session: Session, flags: CommonFlags) => void | Promise<void>

/** The homeserver that the flags name. The demo has no credentials, and an address only to pick one of its servers. */
export interface SignInTarget {
  address: string | undefined
  credentials: Credentials | null
  ssh: SshOptions | null
}

export function signInTargetOf(command: Command, role: SignInRole): SignInTarget {
  const flags = command.optsWithGlobals<HomeserverFlags>()
  const { demo = false } = flags
  if (demo && flags.ssh !== undefined) throw usageError('Give --ssh HOST or --demo, but not both.')
  const ssh =
    flags.ssh === undefined ? null : { host: readSshHost(flags.ssh), tell: hasTerminal() ? printNotice : undefined }
  const address = flags.homeserver ?? (ssh ? USUAL_LISTENER : undefined)
  if (!demo && address === undefined) throw usageError('Give --homeserver URL, or --demo to try this without one.')
  const credentials = demo ? null : credentialsOf(flags, role)
  const warning = demo
    ? 'This is the demo homeserver. It starts afresh with every command.'
    : plainHttpWarning(address ?? '', ssh?.host)
  if (warning) printNotice(warning)
  return { address, credentials, ssh }
}

export function connectTo(context: Context, { credentials, ssh }: SignInTarget): Promise<HomeserverConnection> {
  const onPause = (at: number, isLoginLimit: boolean) =>
    printNotice(describePause(at, isLoginLimit, context.clock.now()))
  return openConnection(context, credentials ? 'own' : 'demo', onPause, ssh)
}

/** Signs in to the homeserver that the flags name, for one command. */
async function withSignIn<Session extends SignedIn>(
  command: Command,
  method: SignInMethod<Session>,
  work: SignedInWork<Session>,
) {
  const target = signInTargetOf(command, method.role)
  const { address, credentials } = target

  await withContext(command, async (context, common) => {
    const connection = await connectTo(context, target)
    context.onClose(() => connection.leave())
    void untilInterrupted()
    const session = await (credentials && address !== undefined
      ? method.signInToOwn(context, connection, 'own', address, credentials).catch(suggestSsh)
      : signInToDemo(context, connection, address).then(method.fromDemo))
    const admin = method.adminSessionOf(session)
    try {
      await work(session, common)
    } finally {
      await context.stop()
      if (admin) dropIfDemo(admin)
    }
  })
}

export const withAdminSignIn = (command: Command, work: SignedInWork<AdminSession>) =>
  withSignIn<AdminSession>(
    command,
    { role: 'admin', signInToOwn: signIn, fromDemo: (admin) => admin, adminSessionOf: (admin) => admin },
    work,
  )

export const withUserSignIn = (command: Command, work: SignedInWork<Account>) =>
  withSignIn<Account>(
    command,
    { role: 'user', signInToOwn: signInAsUser, fromDemo: accountOf, adminSessionOf: ({ admin }) => admin },
    work,
  )

/** For a command about two servers that also works with no sign-in. */
export function withOptionalSignIn(
  command: Command,
  work: (context: Context, account: Account | null) => Promise<void>,
): Promise<void> {
  const { homeserver, ssh, tokenFile, user } = command.optsWithGlobals<HomeserverFlags>()
  if (homeserver !== undefined || ssh !== undefined)
    return withUserSignIn(command, (account) => work(account.context, account))
  if (tokenFile !== undefined || user !== undefined)
    throw usageError('Give --homeserver URL too, to say where to sign in.')
  return withContext(command, (context) => work(context, null))
}
