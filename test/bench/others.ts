import { monitorEventLoopDelay } from 'node:perf_hooks'
import fc from 'fast-check'
import { runOutage } from '../../electron/features/simulator/run.ts'
import { sortRows } from '../../renderer/components/sort-rows.ts'
import { filterDestinations, SORT_KEYS } from '../../shared/homeserver/filter.ts'
import { OUTAGE_DEFAULTS } from '../../shared/simulator/scenarios.ts'
import { scratchDir } from '../support/scratch.ts'
import { fedlens, median, repeat, row, runNode, timed, withLab } from './measure.ts'

export function check({ rounds }) {
  return withLab('healthy', 2, async (lab) => {
    const wallOf = async (args) => (await runNode(args, { measureUsage: false })).wallMs
    const command = [fedlens, 'check', lab.live[1], '--data-dir', scratchDir(), ...lab.flags]
    // The first run creates the database and fills Node's compile cache.
    await wallOf(command)
    const results = await repeat(3 * rounds, async () => ({
      bareMs: await wallOf(['-e', '0']),
      checkMs: await wallOf(command),
    }))
    const note = ['checkMs', 'bareMs']
      .map((name) => `${median(results.map((result) => result[name])).toFixed(0)} ms`)
      .join(' against ')
    return [
      row(
        '`fedlens check`, against `node -e 0`',
        results.map(({ checkMs, bareMs }) => checkMs / bareMs),
        { limit: 8, unit: '×', note },
      ),
    ]
  })
}

/** The functions that the Homeserver table runs, on names that share long prefixes as real ones do. */
export async function tables({ size, rounds }) {
  const now = Date.now()
  const rows = fc.sample(fc.noBias(fc.nat(2 ** 30)), { numRuns: 10 * size, seed: 1 }).map((draw) => {
    const isFailing = draw % 5 < 3
    const backoff = {
      failingSince: isFailing ? now - draw : null,
      retryIntervalMs: isFailing ? draw % 6e8 : 0,
      retryLastAt: isFailing ? now - (draw % 1e8) : 0,
    }
    return {
      server: `${['matrix.', 'chat.', ''][draw % 3]}${draw.toString(36)}.test`,
      ...backoff,
      position: draw,
      count: null,
    }
  })
  const operations = [
    ...Object.values(SORT_KEYS).map((key) => () => sortRows(rows, key, true)),
    () => sortRows(filterDestinations(rows, { search: 'A', filter: 'backing-off' }, now), SORT_KEYS.server),
  ]
  const slowest = await repeat(rounds, async () => {
    const times = []
    for (const operation of operations) times.push(await timed(operation))
    return Math.max(...times)
  })
  return [row('Slowest sort or filter of ten times the destinations', slowest, { limit: 200, unit: ' ms' })]
}

export async function simulation({ size, rounds }) {
  const lag = monitorEventLoopDelay({ resolution: 1 })
  lag.enable()
  const times = await repeat(rounds, () => timed(() => runOutage({ ...OUTAGE_DEFAULTS, servers: size })))
  lag.disable()
  const note = `longest stall of the event loop ${(lag.max / 1e6).toFixed(0)} ms`
  return [
    row(
      'A simulated outage and the week after',
      times.map((ms) => ms / 1000),
      { limit: 5, unit: ' s', note },
    ),
  ]
}
