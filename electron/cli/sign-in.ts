import type { Command } from 'commander'
import { FedlensError, messageOf } from '../../shared/basics/errors.ts'
import { shellQuote } from '../../shared/basics/text.ts'
import { formatRelative } from '../../shared/basics/time.ts'
import { USUAL_LISTENER, type SignInRole } from '../../shared/homeserver/homeserver.ts'
import type { Context } from '../core/app/context.ts'
import { AdminError } from '../core/homeserver-api/admin-error.ts'
import { CONTAINER_ADVICE, HiddenAdminApi } from '../core/homeserver-api/refusals.ts'
import { accountOf, signInAsUser, type Account } from '../features/homeserver/account.ts'
import { openConnection, type HomeserverConnection } from '../features/homeserver/connection.ts'
import { dropIfDemo, signIn, signInToDemo, type AdminSession, type SignedIn } from '../features/homeserver/session.ts'
import { usageError, withoutQuery, type CommonFlags } from './flags.ts'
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
export function inTerminalWords(error: unknown, server = 'SERVER'): unknown {
  if (error instanceof HiddenAdminApi) {
    const advice = `Reach Synapse's own listener through SSH, with: --ssh HOST --homeserver ${USUAL_LISTENER}\nTo sign in there once: fedlens login --ssh HOST`
    const { text, command } = CONTAINER_ADVICE
    return new FedlensError('failed', { text: `${error.finding} ${advice}\n${text}`, command })
  }
  if (!(error instanceof AdminError) || !error.needsBrowser) return error
  return new FedlensError(
    'failed',
    `${error.message}\nTo sign in through your browser, run: fedlens login ${shellQuote(withoutQuery(server))}`,
  )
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
    ? method
        .signInToOwn(context, connection, 'own', address, credentials, saved?.serverName)
        .catch((error: unknown) => {
          throw inTerminalWords(error, saved?.serverName ?? address)
        })
    : signInToDemo(context, connection, address).then(method.fromDemo)
}

export const signInToAccount = (context: Context, target: SignInTarget) => signInTo(context, target, AS_USER)

async function workThenStop(context: Context, admin: AdminSession | null, work: () => void | Promise<void>) {
  try {
    await work()
  } finally {
    await context.stop()
    if (admin) dropIfDemo(admin)
  }
}

/** Signs in to the homeserver that the flags name, or to the saved one, for one command. */
async function withSignIn<Session extends SignedIn>(
  command: Command,
  method: SignInMethod<Session>,
  work: SignedInWork<Session>,
) {
  const target = signInTargetOf(command, method.role)
  async function run(context: Context, common: CommonFlags): Promise<void> {
    const session = await signInTo(context, target, method)
    await workThenStop(context, method.adminSessionOf(session), () => work(session, common))
  }
  await withContext(command, run, contextOptionsFor(command, target))
}

export const withAdminSignIn = (command: Command, work: SignedInWork<AdminSession>) =>
  withSignIn(command, AS_ADMIN, work)

export const withUserSignIn = (command: Command, work: SignedInWork<Account>) => withSignIn(command, AS_USER, work)

/** Null where the command goes without a sign-in. */
function optionalTarget(command: Command, servers: readonly string[]): SignInTarget | null {
  const flags = command.optsWithGlobals<SignInFlags>()
  if (flags.homeserver !== undefined || flags.ssh !== undefined) return signInTargetOf(command, 'user')
  const files = loginFilesOf(flags)
  const [saved] = servers.flatMap(
    (server) => files.find(({ serverName }) => serverName === server)?.readIfIntact() ?? [],
  )
  const hasCredentials = flags.tokenFile !== undefined || flags.user !== undefined
  if (!saved && hasCredentials) throw usageError('Give --homeserver URL too, to say where to sign in.')
  return saved ? savedTarget(saved, flags, hasCredentials ? givenCredentials(flags) : null) : null
}

/**
 * For a command about these servers that also works with no sign-in. Without flags it uses a saved sign-in of the first
 * that has one. That homeserver may well be broken, which the command then has to find.
 */
export function withOptionalSignIn(
  command: Command,
  servers: readonly string[],
  work: (context: Context, account: Account | null) => Promise<void>,
): Promise<void> {
  const target = optionalTarget(command, servers)
  return withContext(command, run, contextOptionsFor(command, target))

  async function run(context: Context): Promise<void> {
    const account = target && (await signInToAccount(context, target).catch((error: unknown) => goOn(context, error)))
    await workThenStop(context, account?.admin ?? null, () => work(context, account))
  }

  /** A sign-in that the flags asked for still fails the command. */
  function goOn(context: Context, error: unknown): null {
    const isSaved = target?.credentials?.kind === 'saved'
    const isBroken = error instanceof AdminError && ['overloaded', 'not-proxied'].includes(error.problem)
    if (context.signal.aborted || !(isSaved || isBroken)) throw error
    if (!isSaved) process.exitCode = 1
    const which = target?.saved ? `the saved sign-in to ${target.saved.serverName}` : 'a sign-in'
    const message = `Going on without ${which}. ${messageOf(error)}`
    message.split('\n').forEach(printNotice)
    return null
  }
}
