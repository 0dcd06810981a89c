import { once } from 'node:events'
import { connect, createServer, isIP } from 'node:net'
import { parseServerName } from '../../../shared/basics/server-name.ts'
import { DAY_MS } from '../../../shared/basics/time.ts'
import { PATIENT_SECONDS } from '../../support/lab.ts'
import { reservePort } from '../../support/ports.ts'
import { startProxy } from '../../support/proxies.ts'
import { startSilence } from '../../support/silence.ts'
import { testCa } from '../../support/test-ca.ts'
import { startTraefik } from '../../support/traefik.ts'
import { PORTS, serving } from '../terms.ts'

/** A step timeout for a set-up in which something never answers. */
const IMPATIENT_SECONDS = 10

const CERTIFICATES = {
  good: {},
  expired: { notBefore: new Date(Date.now() - 102 * DAY_MS), notAfter: new Date(Date.now() - 12 * DAY_MS) },
  'common-name-only': { hasAltNames: false },
}

const hostOf = (place) => place.replace(/:\d+$/, '')

/** Stands in for a worker: it passes connections on to the homeserver, and notes the paths that it was asked for. */
async function startWorker(homeserverPort) {
  const paths = []
  const server = createServer((socket) => {
    const upstream = connect(homeserverPort, '127.0.0.1')
    for (const end of [socket, upstream]) end.on('error', () => [socket, upstream].forEach((each) => each.destroy()))
    socket.on('data', (chunk) => paths.push(...(chunk.toString().match(/(?<=^[A-Z]+ )\S+(?= HTTP)/gm) ?? [])))
    socket.pipe(upstream).pipe(socket)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return { port: server.address().port, paths, stop: () => void server.close() }
}

/** Starts the programs of a set-up. `places` has the real port behind each `HOST:PORT`. */
async function startPrograms(setUp, portFor, closedPort, running) {
  const { server, discovery, inner } = setUp
  const ca = await testCa()
  const keep = async (starting) => running.at(running.push(await starting) - 1)
  const real = {
    [PORTS.homeserver]: portFor(setUp.listener),
    [PORTS.clientWorker]: portFor(['client']),
    [PORTS.nothing]: closedPort,
  }
  const askedOf = {}
  for (const role of ['sendWorker', 'federationWorker'].filter((each) => setUp.site.includes(PORTS[each]))) {
    const { port, paths } = await keep(startWorker(real[PORTS.homeserver]))
    real[PORTS[role]] = port
    askedOf[role] = paths
  }
  const withRealPorts = (site) => site.replace(/\b\d{4}\b/g, (port) => real[port] ?? port)

  const name = parseServerName(server)
  const certified = setUp.certified ?? [hostOf(discovery.delegate ?? server)]
  const pem = setUp.certificate === 'none' ? undefined : await ca.certify(certified, CERTIFICATES[setUp.certificate])
  if (inner) real[PORTS.innerProxy] = (await keep(startProxy(inner.proxy, pem, withRealPorts(inner.site), inner))).port
  const site = withRealPorts(setUp.site)
  const proxy = await keep(
    setUp.proxy === 'traefik'
      ? startTraefik(pem, site, { isBySni: 'certified' in setUp })
      : startProxy(setUp.proxy, pem, site, { listen: setUp.listen }),
  )

  const places = { [discovery.at]: proxy.port }
  for (const [place, name] of Object.entries(setUp.entryPoints ?? {})) places[place] = proxy.entryPoints[name]
  for (const place of setUp.silent) places[place] = (await keep(startSilence())).port
  if (!name.isIp && name.port === null && !places[`${server}:443`]) {
    const website = setUp.website ?? (discovery.delegate ? serving(discovery.delegate) : '')
    const { files } = setUp
    places[`${server}:443`] = (await keep(startProxy('nginx', await ca.issue(server), website, { files }))).port
  }
  return { places, askedOf, stopProxy: proxy.stop, startProxy: () => proxy.configure(site) }
}

function recordsFor({ srv, at }, addresses) {
  const [target, port] = at.split(':')
  return [
    ...[...addresses].flatMap(([name, data]) => (isIP(name) ? [] : { name, type: 'A', data })),
    ...(srv ? [{ name: srv, type: 'SRV', data: { priority: 10, weight: 5, port: Number(port), target } }] : []),
  ]
}

/**
 * Makes a set-up real, and publishes it in `dns`, a DnsServer with its `address`. Fedlens reaches it with `settings`,
 * and a Synapse in the lab with `places`. Call `close()` when done.
 */
export async function deploy(setUp, homeservers, dns, lane = 0) {
  const [homeserver, closedPort] = [await homeservers.get(setUp.homeserver), await reservePort()]
  const portFor = (names) => homeserver.portFor(names, lane)
  const running = []
  const stopAll = () => Promise.all(running.map((program) => program.stop()))
  const { places, ...controls } = await startPrograms(setUp, portFor, closedPort, running).catch(async (error) => {
    await stopAll()
    throw error
  })

  // Nothing listens on these addresses. A rule for each leads to the real port, so that no port needs root.
  const hosts = [...new Set(Object.keys(places).map(hostOf))]
  const addresses = new Map(hosts.map((host, index) => [host, isIP(host) ? host : `127.0.1.${index + 1}`]))
  const rules = Object.entries(places).map(([place, port]) => {
    return `${place.replace(hostOf(place), addresses.get(hostOf(place)))}:127.0.0.1:${port}`
  })
  const records = recordsFor(setUp.discovery, addresses)
  dns.server.add(...records)

  const closedPlaces = hosts.flatMap((host) => [443, 8448].map((port) => [`${host}:${port}`, [closedPort]]))
  return {
    ...controls,
    places: Object.fromEntries([...closedPlaces, ...Object.entries(places).map(([place, port]) => [place, [port]])]),
    settings: {
      dns: dns.address,
      caFile: (await testCa()).file,
      allowPrivate: true,
      connectTo: [...rules, ...[...addresses.values()].map((address) => `${address}::127.0.0.1:${closedPort}`)],
      timeoutSeconds: setUp.silent.length > 0 ? IMPATIENT_SECONDS : PATIENT_SECONDS,
    },
    async close() {
      for (const { name } of records) dns.server.remove(name)
      await stopAll()
    },
  }
}
