import { unescaped } from '../../../../shared/basics/text.ts'
import { nameOfChannel } from '../../../../shared/watch/channel-wording.ts'
import type { Channel } from '../../../../shared/watch/channel.ts'
import type { Network } from '../../../core/net/network.ts'
import { discordBody, ntfyHeaders, plainText, slackBody, webhookBody } from './bodies.ts'
import { matrixRoom } from './matrix-room.ts'
import { Undelivered, type Letter, type Outlet } from './outlet.ts'
import { placeOf } from './read-channel.ts'
import { request, throwIfRefused, type Call } from './request.ts'

type Hook = Exclude<Channel, { kind: 'matrix' }>

function callOf(hook: Hook, { alert }: Letter, now: number): Omit<Call, 'method'> {
  const url = new URL(hook.url)
  switch (hook.kind) {
    case 'ntfy':
      return { url, token: hook.token, headers: ntfyHeaders(alert), body: plainText(alert, now) }
    case 'discord':
      // Without this, Discord reports success for a message that it then fails to save.
      url.searchParams.set('wait', 'true')
      return { url, body: JSON.stringify(discordBody(alert, now)) }
    case 'slack':
      return { url, body: JSON.stringify(slackBody(alert, now)) }
    case 'webhook':
      return { url, body: JSON.stringify(webhookBody(alert)) }
  }
}

function secretsIn({ url, token = '' }: Omit<Call, 'method'>): string[] {
  const inQuery = [...url.searchParams].filter(([name]) => name !== 'wait').map(([, value]) => value)
  const parts = [token, url.password, ...url.pathname.split('/'), ...inQuery]
  return parts.flatMap((part) => [part, unescaped(part)]).filter((part) => part.length > 3)
}

async function post(hook: Hook, network: Network, letter: Letter): Promise<void> {
  const call = callOf(hook, letter, network.now())
  const response = await request(network, { method: 'POST', ...call, isStatusEnough: true })
  throwIfRefused(response, secretsIn(call), network.now())
  // A login page, or a mistyped address's website, answers 200 to anything.
  if (hook.kind !== 'webhook' && /^\s*</.test(response.body.toString('latin1', 0, 100)))
    throw new Undelivered('a web page answered in its place. Check the URL', { isFinal: true })
}

/** Sends to a channel that `readChannel` gave. Each alert gets a network of its own, so that it follows the settings of the moment. */
export function channelOutlet(channel: Channel, openNetwork: () => Network): Outlet {
  const deliver = channel.kind === 'matrix' ? matrixRoom(channel) : post.bind(null, channel)
  const networks = new Set<Network>()
  return {
    name: nameOfChannel({ kind: channel.kind, place: placeOf(channel) }),
    async send(letter) {
      const network = openNetwork()
      networks.add(network)
      await deliver(network, letter).finally(() => {
        network.close()
        networks.delete(network)
      })
    },
    close: () => networks.forEach((network) => network.close()),
  }
}
