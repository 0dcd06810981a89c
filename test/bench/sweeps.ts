import path from 'node:path'
import { DEFAULT_SETTINGS } from '../../shared/app/settings.ts'
import { here, median, percentile, repeat, row, runNode, sweep, withLab } from './measure.ts'

const seconds = (values) => `${(median(values) / 1000).toFixed(1)} s`

/** A figure from a sweep that missed servers would mean nothing. */
async function completeSweep(lab, room) {
  const run = await sweep(lab, room)
  const { counts, total } = run.report.sweep
  if (counts.reachable === total) return run
  const examples = run.report.destinations.filter(({ outcome }) => outcome !== 'reachable').slice(0, 5)
  throw new Error(
    `Only ${counts.reachable} of ${total} healthy servers were reached. ` +
      `The lab's longest freeze was ${await lab.ask('longestFreezeMs')} ms. Missed: ${JSON.stringify(examples)}`,
  )
}

export function healthy({ size, rounds }) {
  return withLab('healthy', size, async (lab) => {
    const floorInput = JSON.stringify({
      caFile: lab.settings.caFile,
      ports: lab.ports,
      room: lab.room,
      rate: DEFAULT_SETTINGS.rate,
    })
    const results = await repeat(rounds, async () => {
      const floor = await runNode([here('floor.ts'), floorInput])
      await lab.ask('mostConnections')
      const { cpuMs, peakMb } = await completeSweep(lab, lab.room)
      return { cpuMs, peakMb, floorMs: floor.cpuMs, connections: await lab.ask('mostConnections') }
    })
    const each = (name) => results.map((result) => result[name])
    const note = `${seconds(each('cpuMs'))} against ${seconds(each('floorMs'))}`
    return [
      row(
        'CPU of a healthy sweep, against bare TLS requests',
        results.map(({ cpuMs, floorMs }) => cpuMs / floorMs),
        { limit: 1.25, unit: '×', note },
      ),
      row('Connections to a destination that answers', each('connections'), { limit: 2, unit: '', worst: true }),
      row('Peak memory of a healthy sweep', each('peakMb'), { limit: 400, unit: ' MB', worst: true }),
    ]
  })
}

function liveOnes(lab, { destinations }) {
  const live = new Set(lab.live)
  return destinations.filter(({ server }) => live.has(server))
}

const missed = (lab, { report }) => liveOnes(lab, report).filter(({ outcome }) => outcome !== 'reachable').length

function timeToReach(lab, { report }, share) {
  const times = liveOnes(lab, report).map(({ outcome, finishedAt }) =>
    outcome === 'reachable' ? finishedAt : Infinity,
  )
  return percentile(times, share) - report.sweep.startedAt
}

export function realistic({ size, rounds, args }) {
  return withLab('realistic', size, async (lab) => {
    const results = await repeat(rounds, async () => {
      const aloneMs = timeToReach(lab, await sweep(lab, lab.liveRoom, { args }), 0.99)
      const run = await sweep(lab, lab.room, { args })
      return {
        aloneMs,
        hintedMs: timeToReach(lab, run, 0.99),
        wholeS: run.wallMs / 1000,
        peakMb: run.peakMb,
        missed: missed(lab, run),
      }
    })
    const each = (name) => results.map((result) => result[name])
    const note = `${seconds(each('hintedMs'))} against ${seconds(each('aloneMs'))}`
    return [
      row(
        'Time to reach 99% of the live servers, against a sweep of only those',
        results.map(({ hintedMs, aloneMs }) => hintedMs / aloneMs),
        { limit: 1.25, unit: '×', note },
      ),
      row('Time of a realistic sweep', each('wholeS'), { limit: 60, unit: ' s' }),
      row('Peak memory of a realistic sweep', each('peakMb'), { limit: 400, unit: ' MB', worst: true }),
      row('Live servers missed at default settings', each('missed'), { limit: 0, unit: '', worst: true }),
    ]
  })
}

/** Only with `--baseline`, which names a built checkout of another commit. */
export function regression({ size, rounds, args, baseline }) {
  if (!baseline) return []
  return withLab('realistic', size, async (lab) => {
    const results = await repeat(rounds, async () => ({
      before: (await sweep(lab, lab.room, { args, program: path.resolve(baseline, 'bin/fedlens.cjs') })).wallMs,
      now: (await sweep(lab, lab.room, { args })).wallMs,
    }))
    const note = `${seconds(results.map(({ now }) => now))} against ${seconds(results.map(({ before }) => before))}`
    const ratios = results.map(({ before, now }) => now / before)
    return [row('Time of a realistic sweep, against the baseline', ratios, { limit: 1.05, unit: '×', note })]
  })
}

export function hardship({ size, args }) {
  return withLab('realistic', size, async (lab) => {
    const cramped = await sweep(lab, lab.room, { args, openFiles: 256 })
    await lab.ask('dropShare', 0.05)
    const lossy = await sweep(lab, lab.room, { args })
    const line = (measure, run) =>
      row(measure, [missed(lab, run)], { limit: 0, unit: '', note: `the sweep took ${seconds([run.wallMs])}` })
    return [
      line('Live servers missed under ulimit -n 256', cramped),
      line('Live servers missed when 5% of DNS queries are dropped', lossy),
    ]
  })
}

export function deep({ size }) {
  return withLab('healthy', Math.ceil(size / 10), async (lab) => {
    const run = await sweep(lab, lab.room, { args: ['--deep'] })
    // A server without a verdict was not examined deeply, which must not pass for having no finding.
    const faulted = run.report.destinations.filter(({ verdict, findings }) => verdict !== 'ok' || findings.length > 0)
    const codes = new Set(faulted.flatMap(({ findings }) => findings ?? []))
    const note = `${lab.live.length} servers in ${seconds([run.wallMs])}, with a peak of ${run.peakMb.toFixed(0)} MB`
    return [
      row('Healthy servers missed by a deep sweep', [missed(lab, run)], { limit: 0, unit: '', note }),
      row('Healthy servers with a finding in a deep sweep', [faulted.length], {
        limit: 0,
        unit: '',
        note: [...codes].join(', '),
      }),
    ]
  })
}

export function scale({ size }) {
  return withLab('healthy', 10 * size, async (lab) => {
    const small = await completeSweep(lab, await lab.ask('writeRoom', size))
    const large = await completeSweep(lab, lab.room)
    const cpu = `CPU ${(large.cpuMs / small.cpuMs).toFixed(1)}×`
    return [
      row('Time of ten times the servers', [large.wallMs / small.wallMs], {
        limit: 11,
        unit: '×',
        note: `${seconds([large.wallMs])} against ${seconds([small.wallMs])}; ${cpu}`,
      }),
      row('Memory of ten times the servers', [large.peakMb / small.peakMb], {
        limit: 3,
        unit: '×',
        note: `${large.peakMb.toFixed(0)} MB against ${small.peakMb.toFixed(0)} MB`,
      }),
    ]
  })
}
