import { conduitServer, listen } from '../support/conduit-family.ts'
import { reservePort } from '../support/ports.ts'
import { CORRECT_SITES, startProxy } from '../support/proxies.ts'
import { testCa } from '../support/test-ca.ts'
import { openWorld } from './world.ts'

const withFederation = (block) => (upstream) =>
  `location ^~ /_matrix/federation/ { ${block(upstream)} }\n${CORRECT_SITES.nginx(upstream)}`

/** What an admin may have put in nginx. */
export const SITES = {
  correct: CORRECT_SITES.nginx,
  stripsAuthorization: withFederation((to) => `proxy_pass http://${to}; proxy_set_header Authorization "";`),
  dropsQuery: (to) => `location /_matrix { if ($request_uri ~ "^([^?]*)") { proxy_pass http://${to}$1; } }`,
  decodesPaths: (to) => `location /_matrix/ { proxy_pass http://${to}/_matrix/; }`,
}

/**
 * A real Synapse, `b.test`, and stand-ins for other software, each behind a real nginx. All are at port 8448 of their
 * names, and have nothing on port 443.
 */
export async function openMixedWorld() {
  const world = await openWorld()
  const closedPort = await reservePort()
  const { connectTo } = world.settings
  connectTo.push(`:443:127.0.0.1:${closedPort}`)

  /** Leads this computer, the stand-ins and Synapse from a `HOST:PORT` to a port on loopback. */
  function lead(where, port) {
    connectTo.unshift(`${where}:127.0.0.1:${port}`)
    world.place(where, [port])
  }
  const { port } = await world.newName('b.test')
  const synapse = await world.add({ name: { serverName: 'b.test', port } })
  lead('b.test:8448', port)

  /** With `delegate`, the server is at port 443 of that host, by a `.well-known` file. */
  async function addStandIn(name, software, { delegate } = {}) {
    const hosts = [name, delegate].filter(Boolean)
    for (const host of hosts) await world.newName(host)
    const server = conduitServer(name, software, { settings: world.settings })
    const { url, ...listener } = world.keep(await listen(server))
    const file = delegate
      ? `location = /.well-known/matrix/server { return 200 '{"m.server":"${delegate}:443"}'; }`
      : ''
    const siteOf = (site) => `client_max_body_size 50M; ${file}\n${site(`127.0.0.1:${listener.port}`)}`
    const proxy = world.keep(await startProxy('nginx', await (await testCa()).issue(...hosts), siteOf(SITES.correct)))
    for (const host of hosts) lead(`${host}:${delegate ? 443 : 8448}`, proxy.port)
    const fresh = { ...server, knownKeys: undefined }
    let present = SITES.correct

    return Object.assign(server, {
      serverName: name,
      user: { url, token: 'a-token-of-the-stand-in' },
      /** Puts it back as it began, apart from the keys that it has fetched, and then makes these changes. */
      async reset({ site = SITES.correct, ...changes } = {}) {
        const faults = { isFederationOff: false, outboundFault: undefined, answer: undefined }
        Object.assign(server, { ...fresh, knownKeys: server.knownKeys, ...faults, outbound: [], backoffs: [] }, changes)
        if (site !== present) await proxy.configure(siteOf((present = site)))
      },
    })
  }

  return { ...world, synapse, addStandIn, lead, closedPort }
}
