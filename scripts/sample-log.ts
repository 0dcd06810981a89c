// Writes the log that `fedlens log --demo` reads: a real Synapse's, as it sends to some of the demo's servers.
// Run `node scripts/sample-log.ts` where the tests' Synapse is installed.
import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { PAIR_SERVERS } from '../electron/features/demo/lab/demo-pairs.ts'
import { DEMO_SERVERS } from '../electron/features/demo/lab/demo-population.ts'
import { startLab } from '../electron/features/demo/lab/lab.ts'
import { portOf } from '../test/scenarios/harness/homeservers.ts'
import { root } from '../test/support/cli.ts'
import { startSynapse } from '../test/support/synapse.ts'

/** Each delegates to port 443 of `matrix.NAME`. The first two work. */
const DELEGATING = ['friend.example', 'cometmakers.test', 'pixel-coop.test', 'lapsed.example']
const WITHOUT_DNS = 'tundrasocial.test'
const ROUNDS = 4

const lab = await startLab([...DEMO_SERVERS, ...PAIR_SERVERS])
const hosts = DELEGATING.flatMap((name) => [name, `matrix.${name}`])
const synapse = await startSynapse({
  serverName: 'healthy.example',
  trust: [lab.settings.caFile],
  lab: {
    dnsPort: portOf(lab.settings.dns),
    places: Object.fromEntries(hosts.map((host) => [`${host}:443`, [lab.ports.web]])),
  },
  config: { federation: { destination_min_retry_interval: '2s' } },
})
try {
  const user = await synapse.register('user')
  const start = synapse.log().length
  const messages = Object.fromEntries([...DELEGATING, WITHOUT_DNS].map((name) => [`@user:${name}`, { '*': {} }]))
  for (let round = 0; round < ROUNDS; round++) {
    await user.request('PUT', `/_matrix/client/v3/sendToDevice/m.dummy/${round}`, { messages })
    await sleep(3000 * 2 ** round)
  }
  // A new database logs hundreds of updates to itself.
  const log = synapse
    .log()
    .slice(start)
    .replace(/^.* - synapse\.storage\..*\n/gm, '')
  writeFileSync(path.join(root, 'resources/samples/homeserver.log'), log)
} finally {
  await Promise.all([synapse.stop(), lab.close()])
}
