import { DnsServer } from '../../../electron/features/demo/lab/dns-server.ts'
import { startDendrite } from '../../support/dendrite.ts'
import { startSynapse } from '../../support/synapse.ts'

const LISTENERS = [['client', 'federation'], ['client'], ['openid'], ['federation']]

/** No pause after a failure, so that one scenario does not decide the next. */
export const NO_BACKOFF = { federation: { destination_min_retry_interval: 0, destination_max_retry_interval: 0 } }

export const portOf = (address) => Number(address.split(':').at(-1))

/** Adds a user, and a room that they can invite to. */
export async function withUser(synapse) {
  const user = await synapse.register('alice')
  return { ...synapse, user, ownRoom: await user.createRoom() }
}

/**
 * The homeservers that are examined. Each starts when it is first wanted, and all scenarios share it. Each of the
 * `lanes` has listeners of its own, so that the log shows whose request a line is about.
 */
export async function openHomeservers(lanes = 1) {
  const emptyDns = new DnsServer()
  const lab = { places: {}, dnsPort: portOf(await emptyDns.listen(() => undefined)) }
  const started = new Map()

  async function start({ software, name, config }) {
    if (software === 'dendrite') {
      const dendrite = await startDendrite(name)
      return { ...dendrite, portFor: () => dendrite.port }
    }
    const [resources, ...moreListeners] = Array(lanes).fill(LISTENERS).flat()
    const options = { serverName: name, tls: false, resources, moreListeners, lab }
    const synapse = await startSynapse({ ...options, config: { ...NO_BACKOFF, ...config } })
    const portsOf = (lane) =>
      [synapse.port, ...synapse.morePorts].slice(lane * LISTENERS.length).slice(0, LISTENERS.length)
    const indexOf = (names) => LISTENERS.findIndex((listed) => listed.join() === names.toSorted().join())
    return { ...(await withUser(synapse)), portsOf, portFor: (names, lane) => portsOf(lane)[indexOf(names)] }
  }

  return {
    get({ software = 'synapse', name, config }) {
      const key = JSON.stringify([software, name, config])
      if (!started.has(key)) started.set(key, start({ software, name, config }))
      return started.get(key)
    },
    close: () =>
      Promise.allSettled([emptyDns.close(), ...[...started.values()].map(async (one) => (await one).stop())]),
  }
}
