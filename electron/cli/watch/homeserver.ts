import { FedlensError, messageOf } from '../../../shared/basics/errors.ts'
import { demoMetricsUrlOf, dropIfDemo, signInToDemo } from '../../features/homeserver/session.ts'
import { problemPrefixOf } from '../../features/watch/homeserver/alerts.ts'
import { watchHomeserver, watchSession } from '../../features/watch/homeserver/for-command.ts'
import type { Watcher } from '../../features/watch/watcher.ts'
import { printNotice } from '../output.ts'
import { connectTo, suggestSsh, type SignInTarget } from '../sign-in.ts'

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
  return admin.serverName
}

/** Watches the homeserver that the flags name, and returns its name, as far as that is known. */
export async function startHomeserverWatch(
  watcher: Watcher,
  target: SignInTarget,
  { metricsUrls, hasOtherWork }: HomeserverOptions,
): Promise<string> {
  const { address, credentials, ssh } = target
  if (address === undefined || !credentials) return watchDemo(watcher, target)
  const connect = () => connectTo(watcher.context, target)
  const isMistake = (error: unknown) =>
    !hasOtherWork || (error instanceof FedlensError && error.code === 'invalid-input')
  const own = { address, credentials, sshHost: ssh?.host ?? null, metricsUrls, connect }
  const { server, error } = await watchHomeserver(watcher, own, isMistake).catch(suggestSsh)
  if (error) printNotice(`${messageOf(error)} Fedlens keeps trying.`)
  return server
}
