import { fedlens, here, median, repeat, row, runNode, sweep, withLab } from './measure.ts'
import { scratchDir } from '../support/scratch.ts'

const ROUNDS = 2000
const WATCHED_FOR_LONG = 5

/** `fedlens watch` on an empty database, until it has printed a line for each server. */
async function firstLook(lab, args) {
  const command = [fedlens, 'watch', ...lab.live, '--json', '--data-dir', scratchDir(), ...lab.flags, ...args]
  const run = await runNode(command, { stopsAfterLines: lab.live.length })
  const other = run.stdout
    .trim()
    .split('\n')
    .find((line) => JSON.parse(line).state !== 'up')
  if (other) throw new Error(`A healthy server was not up: ${other}`)
  return run
}

export function watch({ size, rounds, args, isSmoke }) {
  return withLab('healthy', size / 20, async (lab) => {
    const looks = await repeat(rounds, async () => ({
      swept: await sweep(lab, lab.room, { args: ['--deep', ...args] }),
      watched: await firstLook(lab, args),
    }))
    const seconds = (side, figure) => `${(median(looks.map((look) => look[side][figure])) / 1000).toFixed(1)} s`

    const count = isSmoke ? 20 : ROUNDS
    const input = JSON.stringify({ settings: lab.settings, servers: lab.live.slice(0, WATCHED_FOR_LONG), count })
    const { early, late } = JSON.parse((await runNode(['--expose-gc', here('long-watch.ts'), input])).stdout)
    const megabytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MB`
    return [
      row(
        `CPU of a watch's first look at ${lab.live.length} servers, against a deep sweep`,
        looks.map(({ swept, watched }) => watched.cpuMs / swept.cpuMs),
        {
          limit: 1.2,
          unit: '×',
          note: `${seconds('watched', 'cpuMs')} against ${seconds('swept', 'cpuMs')}, in ${seconds('watched', 'wallMs')} against ${seconds('swept', 'wallMs')}`,
        },
      ),
      row(`Its peak heap in the second half of ${count} rounds, against the first`, [late.heap / early.heap], {
        limit: 1.1,
        unit: '×',
        note: `${megabytes(late.heap)} against ${megabytes(early.heap)}; resident ${megabytes(late.rss)} against ${megabytes(early.rss)}`,
      }),
    ]
  })
}
