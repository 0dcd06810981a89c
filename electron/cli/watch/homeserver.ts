import type { Command } from 'commander'
import { isSameAddress } from '../../../shared/homeserver/homeserver.ts'
import { AdminError, needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { HomeserverMonitor } from '../../features/homeserver/monitor.ts'
import {
  verifyAdmin,
  adminSessionFor,
  withNewSession,
  type AdminSession,
  type SignedIn,
} from '../../features/homeserver/session.ts'
import { HomeserverWatch } from '../../features/watch/homeserver/watch.ts'
import type { CommonFlags } from '../flags.ts'
import { printNotice } from '../output.ts'
import { withSignIn } from '../sign-in.ts'

/** A known homeserver that is down, as after a reboot, is watched so that it gives an alert. An unknown address must work. */
async function sessionEvenIfDown(signedIn: SignedIn): Promise<AdminSession> {
  const { context, connection, url, session } = signedIn
  try {
    return await verifyAdmin(signedIn)
  } catch (error) {
    const known = context
      .use(homeserverStore)
      .stored('own')
      .filter(({ addresses }) => addresses.some((one) => isSameAddress(one, { url, sshHost: connection.sshHost })))
    const [only] = known.length === 1 ? known : []
    if (!only || !(error instanceof AdminError) || needsSignIn(error)) throw error
    printNotice(`${error.message} Fedlens keeps trying.`)
    return adminSessionFor(context, connection, { ...only, url }, session)
  }
}

/** Watches the homeserver that the flags name, for as long as the work lasts. */
export function withWatchedHomeserver(
  command: Command,
  { intervalMs, watched }: { intervalMs: number; watched: string[] },
  work: (admin: AdminSession, flags: CommonFlags) => Promise<void>,
): Promise<void> {
  return withSignIn<AdminSession>(
    command,
    {
      role: 'admin',
      signInToOwn: (context, connection, realm, address, credentials) =>
        withNewSession({ context, connection, realm }, address, credentials, sessionEvenIfDown),
      fromDemo: (admin) => admin,
      adminSessionOf: (admin) => admin,
    },
    async (admin, flags) => {
      const monitor = new HomeserverMonitor(admin, intervalMs)
      const watch = new HomeserverWatch(monitor, { list: 'command', intervalMs, delayMs: 0, watched: () => watched })
      admin.context.onClose(async () => {
        watch.stop()
        monitor.halt()
        await admin.connection.leave()
        await monitor.stop()
      })
      await work(admin, flags)
    },
  )
}
