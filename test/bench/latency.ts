import { scratchDir } from '../support/scratch.ts'
import { fedlens, repeat, row, runNode, withLab } from './measure.ts'
import { DISCOVERIES } from './populations.ts'
import { atDistance } from './relays.ts'

const ROUND_TRIP_MS = 100

/** A check that ended early, or went another way, would give a figure that means nothing. */
async function checkSeconds(discovery, flags) {
  const command = [fedlens, 'check', `${discovery}.test`, '--json', ...flags]
  const { stdout, wallMs } = await runNode(command, { measureUsage: false })
  const { verdict, summary, endpoints } = JSON.parse(stdout)
  if (verdict !== 'ok' || endpoints[0].via !== discovery) throw new Error(`The check by ${discovery} said: ${summary}`)
  return wallMs / 1000
}

async function timeEachDiscovery(labFlags, rounds) {
  const flags = ['--data-dir', scratchDir(), ...labFlags]
  // The first run creates the database and fills Node's compile cache.
  await checkSeconds(DISCOVERIES[0], flags)
  return repeat(rounds, async () => {
    const seconds = {}
    for (const discovery of DISCOVERIES) seconds[discovery] = await checkSeconds(discovery, flags)
    return seconds
  })
}

export async function latency({ rounds }) {
  const results = await withLab('discoveries', DISCOVERIES.length, (lab) =>
    atDistance(lab, ROUND_TRIP_MS, (flags) => timeEachDiscovery(flags, rounds)),
  )
  const worstOf = (discovery) => Math.max(...results.map((seconds) => seconds[discovery]))
  const note = DISCOVERIES.map((discovery) => `${discovery} ${worstOf(discovery).toFixed(2)} s`).join(', ')
  return [
    row(
      `\`fedlens check\` with ${ROUND_TRIP_MS} ms added to each round trip`,
      results.map((seconds) => Math.max(...Object.values(seconds))),
      { limit: 2, unit: ' s', worst: true, note },
    ),
  ]
}
