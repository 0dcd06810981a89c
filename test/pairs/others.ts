import { startDendrite } from '../support/dendrite.ts'
import { startProxy } from '../support/proxies.ts'
import { testCa } from '../support/test-ca.ts'
import { ONLY_IPV4 } from './world.ts'

export const redirecting = ({ port }, to) => ({ connectTo: [`127.0.0.1:${port}:127.0.0.1:${to}`, ONLY_IPV4] })
const certificateFor = async (host) => (await testCa()).issue(host)

/** A Synapse behind an nginx with this site. `settings` lead this computer there. */
export async function behindNginx(world, site) {
  const name = await world.newName()
  const synapse = await world.add({ name: { ...name, port: undefined }, tls: false })
  const upstream = `127.0.0.1:${synapse.port}`
  const proxy = world.keep(await startProxy('nginx', await certificateFor(name.host), site(upstream)))
  world.place(name.serverName, [proxy.port])
  return { ...synapse, settings: redirecting(name, proxy.port) }
}

/** It has no DNS, so it finds only servers named `localhost:PORT`. */
export async function dendrite(world) {
  const name = await world.newName('localhost')
  const tls = { port: name.port, ...(await certificateFor('localhost')) }
  const started = world.keep(await startDendrite(name.serverName, { tls }))
  return { ...name, ...started, clientUrl: `http://127.0.0.1:${started.port}` }
}
