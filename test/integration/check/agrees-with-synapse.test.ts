import { describe, expect, it, onTestFinished } from 'vitest'
import { findRoutes } from '../../../electron/core/net/routes.ts'
import { MatrixNetwork } from '../../../electron/core/probe/matrix-network.ts'
import { layOut } from '../../../electron/features/demo/lab/layout.ts'
import { FAULTS } from '../../../electron/features/demo/lab/server.ts'
import { labChecker } from '../../support/lab.ts'
import { lacks } from '../../support/programs.ts'
import { startSynapse } from '../../support/synapse.ts'

/** Fetching keys meets every fault of discovery, TLS and keys, but not those that only signed requests do, nor a date. */
const OUT_OF_REACH = /^(proxy|send)\.|\/joins|keys\.expired|silent|filtered|timeout|slow|^well-known\.unreachable$/
const faults = FAULTS.filter((fault) => !OUT_OF_REACH.test(fault))

const SERVERS = [
  { discovery: 'default-port' },
  { discovery: 'well-known-legacy-srv', redirects: 5 },
  ...faults.map((fault) => ({ fault })),
  ...faults
    .filter((fault) => /^well-known\.(invalid|unr|red)/.test(fault))
    .map((fault) => ({ fault, discovery: 'srv' })),
].map((server, index) => ({ ...server, name: `hs${index}.example.test` }))

/** The lab's listeners behind each `HOST:PORT`, in the order that they are tried. */
async function placesOf(settings) {
  const network = new MatrixNetwork(settings)
  const hosts = new Set(
    SERVERS.flatMap((server) => layOut(server).records.map(({ name }) => name)).filter((name) => !name.startsWith('_')),
  )
  const places = {}
  for (const host of hosts) {
    for (const port of [443, 8448, 8449])
      places[`${host}:${port}`] = (await findRoutes(network, { host, port })).routes?.map(({ dial }) => dial.port) ?? []
  }
  return places
}

describe.skipIf(lacks('Verdicts against a real Synapse', 'synapse'))('the verdict', () => {
  it("is failing exactly where a real Synapse cannot get a server's keys", async () => {
    const { lab, context, check } = await labChecker(SERVERS)
    const synapse = await startSynapse({
      tls: false,
      trust: [lab.settings.caFile],
      lab: { places: await placesOf(context.settings()), dnsPort: Number(lab.settings.dns.split(':')[1]) },
    })
    onTestFinished(synapse.stop)

    const [bySynapse, byFedlens] = [{}, {}]
    for (const { name, fault, discovery } of SERVERS) {
      const label = `${fault ?? 'healthy'} ${discovery ?? ''}`
      const { server_keys: keys } = await (
        await fetch(`${synapse.url}/_matrix/key/v2/query/${name}/ed25519:a_lab`)
      ).json()
      bySynapse[label] = keys.some((document) => document.server_name === name)
      byFedlens[label] = (await check(name)).verdict !== 'failing'
    }
    expect(bySynapse).toMatchObject({ 'healthy default-port': true, 'tls.expired ': false })
    expect(byFedlens).toEqual(bySynapse)
  })
})
