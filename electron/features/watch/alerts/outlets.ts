import type { Channel } from '../../../../shared/watch/channel.ts'
import type { Context } from '../../../core/app/context.ts'
import { parseConnectRule } from '../../../core/net/connect-to.ts'
import { Network } from '../../../core/net/network.ts'
import { channelOutlet } from './channel-outlet.ts'
import type { Outlet } from './outlet.ts'

/** The way to a channel, under the context's resolver, certificates and proxy. Its address is the user's choice, so it may be private. */
export function outletTo(context: Context, channel: Channel): Outlet {
  return channelOutlet(channel, () => {
    const settings = context.settings()
    // A rule for every host is meant for the servers under test, and would hand them the channel's secret.
    const connectTo = settings.connectTo.filter((rule) => parseConnectRule(rule).host !== '')
    return new Network({ ...settings, connectTo, allowPrivate: true }, { now: () => context.clock.now() })
  })
}
