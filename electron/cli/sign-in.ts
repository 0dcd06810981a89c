import type { Command } from 'commander'
import { FedlensError, messageOf } from '../../shared/basics/errors.ts'
import { formatRelative } from '../../shared/basics/time.ts'
import { USUAL_LISTENER, type SignInRole } from '../../shared/homeserver/homeserver.ts'
import type { Context } from '../core/app/context.ts'
import { AdminError } from '../core/homeserver-api/admin-error.ts'
import { CONTAINER_ADVICE, HiddenAdminApi } from '../core/homeserver-api/refusals.ts'
import { accountOf, signInAsUser, type Account } from '../features/homeserver/account.ts'
import { openConnection, type HomeserverConnection } from '../features/homeserver/connection.ts'
import { dropIfDemo, signIn, signInToDemo, type AdminSession, type SignedIn } from '../features/homeserver/session.ts'
import { usageError, type CommonFlags } from './flags.ts'
import { formatLocalTime, printNotice } from './output.ts'
import {
  contextOptionsFor,
  givenCredentials,
  loginFilesOf,
  savedTarget,
  signInTargetOf,
  type SignInFlags,
  type SignInTarget,
} from './sign-in-flags.ts'
import { untilInterrupted } from './signals.ts'
import { withContext } from './with-context.ts'

function describePause(resumesAt: number, isLoginLimit: boolean, now: number): string {
  const when = `${formatRelative(resumesAt, now)}, at ${formatLocalTime(resumesAt)}`
  if (!isLoginLimit) return `The homeserver asked for a pause. Resuming ${when}.`
  return (
    `The homeserver rate-limits password logins, and each command with --user logs in once. Trying again ${when}. ` +
    'To avoid the wait, press Ctrl-C and give an access token with --token-file or in FEDLENS_TOKEN.'
  )
}

/** The same refusal, with its advice as flags and commands. */
export function inTerminalWords(error: unknown): unknown {
  if (error instanceof HiddenAdminApi) {
    const advice = `Reach Synapse's own listener through SSH, with: --ssh HOST --homeserver ${USUAL_LISTENER}`
    const { text, command } = CONTAINER_ADVICE
    return new FedlensError('failed', { text: `${error.finding} ${advice}\n${text}`, command })
  }
  if (!(error instanceof AdminError) || !error.needsBrowser) return error
  return new FedlensError('failed', `${error.message}\nTo sign in through your browser, run: fedlens login SERVER`)
}

export function suggestSsh(error: unknown): never {
  throw inTerminalWords(error)
}

/** How a command gets its session: as an admin, or as any user. */
interface SignInMethod<Session> {
  role: SignInRole
  signInToOwn: (...args: Parameters<typeof signIn>) => Promise<Session>
  fromDemo: (admin: AdminSession) => Session | Promise<Session>
  adminSessionOf: (session: Session) => AdminSession | null
}

const AS_ADMIN: SignInMethod<AdminSession> = {
  role: 'admin',
  signInToOwn: signIn,
  fromDemo: (admin) => admin,
  adminSessionOf: (admin) => admin,
}

const AS_USER: SignInMethod<Account> = {
  role: 'user',
  signInToOwn: signInAsUser,
  fromDemo: accountOf,
  adminSessionOf: ({ admin }) => admin,
}

type SignedInWork<Session> = (session: Session, flags: CommonFlags) => void | Promise<void>

export function connectTo(
  context: Context,
  { credentials, ssh, network }: SignInTarget,
): Promise<HomeserverConnection> {
  const onPause = (at: number, isLoginLimit: boolean) =>
    printNotice(describePause(at, isLoginLimit, context.clock.now()))
  return openConnection(context, credentials ? 'own' : 'demo', onPause, ssh, network)
}

/** The connection closes with the context. */
export async function connectForCommand(context: Context, target: SignInTarget): Promise<HomeserverConnection> {
  const connection = await connectTo(context, target)
  context.onClose(() => connection.leave())
  void untilInterrupted()
  return connection
}

async function signInTo<Session>(context: Context, target: SignInTarget, method: SignInMethod<Session>) {
  const { address, credentials, saved } = target
  const connection = await connectForCommand(context, target)
  return credentials && address !== undefined
    ? method.signInToOwn(context, connection, 'own', address, credentials, saved?.serverName).catch(suggestSsh)
    : signInToDemo(context, connection, address).then(method.fromDemo)
}

export const signInToAccount = (context: Context, target: SignInTarget) => signInTo(context, target, AS_USER)

/** Signs in to the homeserver that the flags name, or to the saved one, for one command. */
async function withSignIn<Session extends SignedIn>(
  command: Command,
  method: SignInMethod<Session>,
  work: SignedInWork<Session>,
) {
  const target = signInTargetOf(command, method.role)
  async function run(context: Context, common: CommonFlags): Promise<void> {
    const session = await signInTo(context, target, method)
    const admin = method.adminSessionOf(session)
    try {
      await work(session, common)
    } finally {
      await context.stop()
      if (admin) dropIfDemo(admin)
    }
  }
  await withContext(command, run, contextOptionsFor(command, target))
}

export const withAdminSignIn = (command: Command, work: SignedInWork<AdminSession>) =>
  withSignIn(command, AS_ADMIN, work)

export const withUserSignIn = (command: Command, work: SignedInWork<Account>) => withSignIn(command, AS_USER, work)

/**
 * For a command about these servers that also works with no sign-in. Without flags it uses a saved sign-in of the first
 * that has one. That homeserver may well be down, which the command then has to find.
 */
export function withOptionalSignIn(
  command: Command,
  servers: readonly string[],
  work: (context: Context, account: Account | null) => Promise<void>,
): Promise<void> {
  const flags = command.optsWithGlobals<SignInFlags>()
  if (flags.homeserver !== undefined || flags.ssh !== undefined)
    return withUserSignIn(command, (account) => work(account.context, account))

  const files = loginFilesOf(flags)
  const [saved] = servers.flatMap((server) => files.find(({ serverName }) => serverName === server)?.read() ?? [])
  const hasCredentials = flags.tokenFile !== undefined || flags.user !== undefined
  if (!saved && hasCredentials) throw usageError('Give --homeserver URL too, to say where to sign in.')
  const target = saved ? savedTarget(saved, flags, hasCredentials ? givenCredentials(flags) : null) : null

  async function run(context: Context): Promise<void> {
    const account =
      target &&
      (await signInToAccount(context, target).catch((error: unknown) => {
        if (hasCredentials || context.signal.aborted) throw error
        const message = `Going on without the saved sign-in to ${saved?.serverName}. ${messageOf(error)}`
        message.split('\n').forEach(printNotice)
        return null
      }))
    await work(context, account)
  }
  return withContext(command, run, contextOptionsFor(command, target))
}
