import type { Channel } from '../../../shared/alerts/channel.ts'
import { channelOutlet } from '../../alerts/channel-outlet.ts'
import type { Outlet } from '../../alerts/outlet.ts'
import { parseConnectRule } from '../../net/connect-to.ts'
import { Network } from '../../net/network.ts'
import type { Context } from '../app/context.ts'

/** The way to a channel, under the context's resolver, certificates and proxy. Its address is the user's choice, so it may be private. */
export function outletTo(context: Context, channel: Channel): Outlet {
  return channelOutlet(channel, () => {
    const settings = context.settings()
    // A rule for every host is meant for the servers under test, and would hand them the channel's secret.
    const connectTo = settings.connectTo.filter((rule) => parseConnectRule(rule).host !== '')
    return new Network({ ...settings, connectTo, allowPrivate: true }, { now: () => context.clock.now() })
  })
}
