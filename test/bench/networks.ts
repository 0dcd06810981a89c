import pLimit from 'p-limit'
import { roomOf, startHome, tally } from '../networks/home.ts'
import { sweepUnder, NETWORK_FAULTS } from '../networks/faults.ts'
import { row } from './measure.ts'

const LINK_BYTES_A_SECOND = 2_000_000 / 8
/** These mostly wait, so several fit on two cores. */
const AT_ONCE = 3

async function run(members, fault, args) {
  const home = await startHome(members)
  try {
    const report = await sweepUnder(home, fault, { args, spanMs: 15_000 })
    const seconds = (report.sweep.finishedAt - report.sweep.startedAt) / 1000
    return { name: fault.name, seconds, bytes: await home.bytes(), ...tally(home, report) }
  } finally {
    await home.close()
  }
}

export async function slowLink({ size, args }) {
  const members = roomOf(Math.ceil(size / 10))
  const { bytes } = await run(members, {}, args)
  const neededS = Math.max(bytes.up, bytes.down) / LINK_BYTES_A_SECOND
  const rows = []
  for (const fault of NETWORK_FAULTS.filter(({ name }) => name.includes('2 Mbit/s'))) {
    const { seconds, unreached } = await run(members, fault, args)
    if (unreached.length > 0) throw new Error(`When ${fault.name}, the sweep missed ${JSON.stringify(unreached[0])}`)
    const note = `${seconds.toFixed(1)} s against ${neededS.toFixed(1)} s`
    rows.push(
      row(`Time when ${fault.name}, against the transfer time`, [seconds / neededS], { limit: 1.5, unit: '×', note }),
    )
  }
  return rows
}

export async function networks({ size, args, isSmoke }) {
  const members = roomOf(Math.ceil(size / 10), Math.ceil(size / 100))
  const faults = isSmoke ? NETWORK_FAULTS.filter(({ code }) => code === 'local.clock') : NETWORK_FAULTS
  const runs = await pLimit(AT_ONCE).map(faults, (fault) => run(members, fault, args))
  const avoidable = runs.filter((_, index) => faults[index].getsThrough)
  const line = (measure, some, countOf) => {
    const missed = some.filter(countOf).map((each) => `${countOf(each)} when ${each.name}`)
    const note =
      missed.join('; ') ||
      `${some.length} kinds, the slowest in ${Math.max(0, ...some.map(({ seconds }) => seconds)).toFixed(0)} s`
    return row(measure, [some.reduce((sum, each) => sum + countOf(each), 0)], { limit: 0, unit: '', note })
  }
  return [
    line('Live servers blamed for a fault of the local network', runs, ({ blamed }) => blamed.length),
    line(
      'Live servers missed, under faults that Fedlens can work around',
      avoidable,
      ({ unreached }) => unreached.length,
    ),
    line('Dead servers misdiagnosed, under the same faults', avoidable, ({ misjudged }) => misjudged.length),
  ]
}
