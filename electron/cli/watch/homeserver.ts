import { FedlensError } from '../../../shared/basics/errors.ts'
import { demoMetricsUrlOf, dropIfDemo, signInToDemo } from '../../features/homeserver/session.ts'
import { readTokenFile, type Credentials } from '../../features/homeserver/sign-in/credentials.ts'
import { inOneLine } from '../../features/watch/homeserver/api-health.ts'
import { problemPrefixOf } from '../../features/watch/homeserver/alerts.ts'
import { watchHomeserver, watchSession } from '../../features/watch/homeserver/for-command.ts'
import type { Watcher } from '../../features/watch/watcher.ts'
import { isReadOnce } from '../flags.ts'
import { printNotice } from '../output.ts'
import type { SignInTarget } from '../sign-in-flags.ts'
import { connectTo, inTerminalWords } from '../sign-in.ts'

interface HomeserverOptions {
  metricsUrls: readonly string[]
  /** Whether the watch has other servers, or anywhere to report a failure but the terminal. */
  hasOtherWork: boolean
}

async function watchDemo(watcher: Watcher, target: SignInTarget): Promise<string> {
  const { context, alerter } = watcher
  const connection = await connectTo(context, target)
  context.onClose(() => connection.leave())
  const admin = await signInToDemo(context, connection, target.address)
  // The next demo starts afresh, and may have the same ID.
  const forgetAlerts = () => alerter.forget(alerter.openStartingWith(problemPrefixOf(admin.id)))
  forgetAlerts()
  context.onClose(() => {
    forgetAlerts()
    dropIfDemo(admin)
  })
  watchSession(watcher, admin, { metricsUrls: [demoMetricsUrlOf(admin)] })
  return `the deliveries of ${admin.serverName}`
}

/** A watch reads its token file again whenever the token is refused, which a pipe does not allow. */
function rereadable(credentials: Credentials): Credentials {
  const isPipe = credentials.kind === 'token-file' && isReadOnce(credentials.file)
  return isPipe ? { kind: 'token', token: readTokenFile(credentials.file) } : credentials
}

/** Watches the homeserver that the flags name, and says what is watched of it. */
export async function startHomeserverWatch(
  watcher: Watcher,
  target: SignInTarget,
  { metricsUrls, hasOtherWork }: HomeserverOptions,
): Promise<string> {
  const { address, ssh } = target
  const credentials = target.credentials && rereadable(target.credentials)
  if (address === undefined || !credentials) return watchDemo(watcher, target)
  const connect = () => connectTo(watcher.context, target)
  const isMistake = (error: unknown) =>
    (!hasOtherWork && !target.saved) || (error instanceof FedlensError && error.code === 'invalid-input')
  const own = { address, credentials, sshHost: ssh?.host ?? null, metricsUrls, connect }
  const { server, hasAdminApi, error } = await watchHomeserver(watcher, own, isMistake).catch((refusal: unknown) => {
    throw inTerminalWords(refusal, address)
  })
  if (error) printNotice(`Fedlens cannot sign in, and keeps trying. ${inOneLine(watcher.context.explain(error).parts)}`)
  return hasAdminApi ? `the deliveries of ${server}` : `${server} from outside and through its client API`
}
