import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { acquaint } from '../pairs/truth.ts'
import { openWorld } from '../pairs/world.ts'
import { scratchDir } from '../support/scratch.ts'
import { fedlens, repeat, row, runNode } from './measure.ts'
import { tcpRelay, udpRelay } from './relays.ts'

const ROUND_TRIP_MS = 100

/** A run that ended early, or with another result, would give a figure that means nothing. */
async function seconds(args, cause) {
  const { stdout, wallMs } = await runNode([fedlens, ...args, '--json'], {
    measureUsage: false,
    exitCode: cause ? 1 : 0,
  })
  const { conclusive, summary, findings } = JSON.parse(stdout)
  const found = findings.find(({ severity }) => severity !== 'info')?.code
  if (!conclusive || found !== cause) throw new Error(`fedlens ${args[0]} said: ${summary}`)
  return wallMs / 1000
}

function signingIn({ admin }, port) {
  const file = path.join(scratchDir(), 'token')
  writeFileSync(file, admin.token)
  return ['--homeserver', `http://127.0.0.1:${port}`, '--token-file', file]
}

const clientPortOf = ({ clientUrl }) => Number(new URL(clientUrl).port)

async function againstItsChecks(where, names, flags, token, rounds) {
  // The first run creates the database and fills Node's compile cache.
  await seconds(['between', ...names, ...flags, ...token])
  const results = await repeat(rounds, async () => {
    const check = Math.max(await seconds(['check', names[0], ...flags]), await seconds(['check', names[1], ...flags]))
    const plain = await seconds(['between', ...names, ...flags])
    return { check, plain, signedIn: await seconds(['between', ...names, ...flags, ...token]) }
  })
  const rowOf = (measure, key) => {
    const note = `last round ${results.at(-1)[key].toFixed(2)} s against ${results.at(-1).check.toFixed(2)} s`
    const ratios = results.map((result) => result[key] / result.check)
    return row(`\`fedlens between\` of a healthy pair, against its slower check, ${measure}`, ratios, {
      limit: 1.5,
      unit: '×',
      note,
    })
  }
  return [rowOf(where, 'plain'), rowOf(`${where}, with a token`, 'signedIn')]
}

/** Puts everybody at a distance: this computer from both homeservers, and each from the other. */
async function atDistance(world, pair) {
  const keep = async (starting) => {
    const { port, close } = await starting
    world.keep({ stop: close })
    return port
  }
  const flags = ['--dns', `127.0.0.1:${await keep(udpRelay(Number(world.settings.dns.split(':')[1]), ROUND_TRIP_MS))}`]
  for (const synapse of pair) {
    const port = await keep(tcpRelay(synapse.port, ROUND_TRIP_MS))
    world.place(synapse.serverName, [port])
    flags.push('--connect-to', `127.0.0.1:${synapse.port}:127.0.0.1:${port}`)
  }
  await Promise.all(pair.map((synapse) => synapse.restart()))
  return { flags, adminPort: await keep(tcpRelay(clientPortOf(pair[0]), ROUND_TRIP_MS)) }
}

async function withDeadResolver(world, peer, flags, rounds) {
  const own = await world.add({ sees: { [peer.serverName]: 'silence' } })
  const args = ['between', own.serverName, peer.serverName, ...flags]
  const results = await repeat(rounds, async () => [
    await seconds(args, 'outbound.unreachable'),
    await seconds([...args, ...signingIn(own, clientPortOf(own)), '--yes'], 'outbound.dns'),
  ])
  const options = { limit: 30, unit: ' s', worst: true }
  return ['`fedlens between` when one resolver is dead', 'The same, with `--yes`'].map((measure, index) =>
    row(
      measure,
      results.map((times) => times[index]),
      options,
    ),
  )
}

export async function between({ rounds }) {
  const world = await openWorld()
  try {
    const pair = await Promise.all([world.add(), world.add()])
    await acquaint(...pair)
    const [own, peer] = pair
    const names = pair.map(({ serverName }) => serverName)
    const flags = ['--data-dir', scratchDir(), '--dns', world.settings.dns, '--ca', own.caFile, '--allow-private']
    const near = await againstItsChecks('on loopback', names, flags, signingIn(own, clientPortOf(own)), rounds)
    const dead = await withDeadResolver(world, peer, flags, Math.min(rounds, 3))
    const far = await atDistance(world, pair)
    const farFlags = [...flags, ...far.flags]
    const where = `${ROUND_TRIP_MS} ms apart`
    return [
      ...near,
      ...(await againstItsChecks(where, names, farFlags, signingIn(own, far.adminPort), rounds)),
      ...dead,
    ]
  } finally {
    await world.close()
  }
}
