import type { Command } from 'commander'
import { AdminError, needsSignIn } from '../../core/homeserver-api/admin-error.ts'
import { homeserverStore } from '../../core/store/homeservers.ts'
import { adminLink, linkTo, withNewSession, type Link, type SignedIn } from '../../features/homeserver/link.ts'
import { Monitor } from '../../features/homeserver/monitor.ts'
import { HomeserverWatch } from '../../features/watch/homeserver/watch.ts'
import type { CommonFlags } from '../flags.ts'
import { tell } from '../output.ts'
import { withSession } from '../with-link.ts'

/** A homeserver that does not come back after a reboot is what a watch is for. An address that never worked is a mistake. */
async function linkEvenIfDown(signedIn: SignedIn): Promise<Link> {
  const { context, wire, url, session } = signedIn
  try {
    return await adminLink(signedIn)
  } catch (error) {
    const known = context
      .use(homeserverStore)
      .list()
      .filter((one) => one.realm === 'own' && one.url === url && one.sshHost === wire.sshHost)
    const [only] = known.length === 1 ? known : []
    if (!only || !(error instanceof AdminError) || needsSignIn(error)) throw error
    tell(`${error.message} Fedlens keeps trying.`)
    return linkTo(context, wire, only, session)
  }
}

/** Watches the homeserver that the flags name, for as long as the work lasts. */
export function withWatchedHomeserver(
  command: Command,
  { intervalMs, watched }: { intervalMs: number; watched: string[] },
  work: (link: Link, flags: CommonFlags) => Promise<void>,
): Promise<void> {
  return withSession<Link>(
    command,
    {
      role: 'admin',
      toOwn: (context, wire, realm, address, credentials) =>
        withNewSession({ context, wire, realm }, address, credentials, linkEvenIfDown),
      inDemo: (link) => link,
      linkIn: (link) => link,
    },
    async (link, flags) => {
      const monitor = new Monitor(link, intervalMs)
      const watch = new HomeserverWatch(monitor, { list: 'command', intervalMs, delayMs: 0, watched: () => watched })
      link.context.onClose(async () => {
        watch.stop()
        monitor.halt()
        await link.wire.leave()
        await monitor.stop()
      })
      await work(link, flags)
    },
  )
}
