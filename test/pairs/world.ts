import { randomBytes } from 'node:crypto'
import { renameSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { DnsServer } from '../../electron/features/demo/lab/dns-server.ts'
import { portOf } from '../scenarios/harness/homeservers.ts'
import { reservePort } from '../support/ports.ts'
import { scratchDir } from '../support/scratch.ts'
import { startSynapse } from '../support/synapse.ts'
import { testCa } from '../support/test-ca.ts'

/** Nothing here listens on IPv6. */
export const ONLY_IPV4 = 'localhost::127.0.0.1:'
const DESTINATIONS = '/_synapse/admin/v1/federation/destinations'

/** Real Synapses that find each other by name, each with a view of its own that a test can spoil. */
export async function openWorld() {
  const dns = new DnsServer()
  const address = await dns.listen(() => undefined)
  const caFile = (await testCa()).file
  const places = {}
  const views = new Set()
  const closers = [() => dns.close()]

  /** Publishes a new name, `HOST:PORT`, for a server that will listen on that port. */
  async function newName(host = `s${randomBytes(3).toString('hex')}.test`) {
    const port = await reservePort()
    if (host !== 'localhost') dns.add({ name: host.toLowerCase(), type: 'A', data: '127.0.0.1' })
    places[`${host}:${port}`] = places[`${host.toLowerCase()}:${port}`] = [port]
    views.forEach((show) => show())
    return { serverName: `${host}:${port}`, host, port }
  }

  /** Starts a Synapse. `sees` has the places that lead it elsewhere than the others; the rest is `startSynapse`'s. */
  async function add({ sees = {}, name, ...options } = {}) {
    const { serverName, port } = name ?? (await newName())
    const placesFile = path.join(scratchDir(), 'places.json')
    function show(changes = sees) {
      sees = changes
      writeFileSync(`${placesFile}.new`, JSON.stringify({ ...places, ...sees }))
      renameSync(`${placesFile}.new`, placesFile)
    }
    views.add(show)
    show()
    const synapse = await startSynapse({ serverName, port, lab: { placesFile, dnsPort: portOf(address) }, ...options })
    closers.push(synapse.stop)
    const admin = await synapse.registerAdmin()
    const rows = async () => (await admin.request('GET', `${DESTINATIONS}?limit=1000`)).destinations
    return {
      ...synapse,
      admin,
      see: show,
      /** The destinations that it is backing off from. */
      backoffs: async () => (await rows()).filter((row) => row.retry_last_ts).map((row) => row.destination),
      reset: (other) =>
        admin.request('POST', `${DESTINATIONS}/${other.serverName}/reset_connection`, {}).catch((error) => {
          if (![400, 404].includes(error.status)) throw error
        }),
    }
  }

  return {
    add,
    newName,
    /** Makes every homeserver find a `HOST:PORT` at these ports. */
    place(where, ports) {
      places[where] = ports
      views.forEach((show) => show())
    },
    /** Stops this too when the world closes. */
    keep: (program) => (closers.push(program.stop), program),
    settings: { dns: address, caFile, allowPrivate: true, timeoutSeconds: 60, connectTo: [ONLY_IPV4] },
    flags: ['--dns', address, '--ca', caFile, '--allow-private', '--timeout', '60'],
    close: () => Promise.all(closers.map((close) => close())),
  }
}
