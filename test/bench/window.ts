import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { Context } from '../../electron/core/app/context.ts'
import { attemptStore } from '../../electron/core/store/attempts.ts'
import { sweepStore } from '../../electron/core/store/sweeps.ts'
import { goTo, launchElectron } from '../support/app.ts'
import { scratchDir } from '../support/scratch.ts'
import { median, repeat, row, sweep, watchMainLag, withLab } from './measure.ts'

const STORED_SWEEPS = 100
const SEEKS = 30

/** The longest time between two frames while `during` runs. */
async function longestFrameGap(page, during) {
  await page.evaluate(() => {
    const frames = (window.benchFrames = { longestMs: 0, lastAt: performance.now(), isOn: true })
    requestAnimationFrame(function onFrame() {
      frames.longestMs = Math.max(frames.longestMs, performance.now() - frames.lastAt)
      frames.lastAt = performance.now()
      if (frames.isOn) requestAnimationFrame(onFrame)
    })
  })
  await during()
  return page.evaluate(() => Object.assign(window.benchFrames, { isOn: false }).longestMs)
}

/** Each from moving the scrubber until the frame that shows the new instant has been drawn. */
function seekTimes(page) {
  return page.getByLabel('Position').evaluate(async (scrubber, count) => {
    const setValue = Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, 'value').set
    const clock = document.querySelector('[data-testid=replay-clock]')
    const drawn = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
    const times = []
    for (let seek = 1; seek <= count; seek++) {
      await new Promise((resolve) => setTimeout(resolve, 300))
      const [startedAt, before] = [performance.now(), clock.textContent]
      setValue.call(scrubber, Math.round(((seek * 0.618) % 1) * scrubber.max))
      scrubber.dispatchEvent(new Event('input', { bubbles: true }))
      do await drawn()
      while (clock.textContent === before)
      times.push(performance.now() - startedAt)
    }
    return times
  }, SEEKS)
}

async function sweepInWindow(lab) {
  const { inMain, page, close } = await launchElectron({ settings: lab.settings })
  try {
    const { servers_in_room: names, retry_hints: hints } = JSON.parse(readFileSync(lab.room, 'utf8'))
    const targets = names.map((server) => ({ server, hintMs: hints[server]?.retry_after ?? 0 }))
    await page.getByRole('button', { name: 'Try the demo' }).waitFor()
    const lag = await watchMainLag(inMain)
    await page.evaluate((json) => {
      window.benchEnded = new Promise((resolve) =>
        window.fedlens.subscribe(({ payload }) => payload?.sweep?.status === 'finished' && resolve()),
      )
      return window.fedlens.invoke('sweeps.start', { name: 'Benchmark', targets: JSON.parse(json) })
    }, JSON.stringify(targets))
    await goTo(page, '/sweeps/1')
    await page.getByLabel('Position').waitFor()
    // Opening a screen loads and compiles its code. That is not part of following a sweep.
    await sleep(1000)

    let lagMs
    const sweepGapMs = await longestFrameGap(page, async () => {
      await page.evaluate(() => window.benchEnded)
      lagMs = await lag.p99Ms()
      // Drawing the result is part of it.
      await sleep(1000)
    })
    await page.getByLabel('Speed').selectOption('5')
    await page.getByRole('button', { name: 'Play' }).click()
    const durationMs = Number(await page.getByLabel('Position').getAttribute('max'))
    const replayGapMs = await longestFrameGap(page, () => sleep(durationMs / 5))
    await page.getByRole('button', { name: 'Play' }).waitFor()
    return { lagMs, sweepGapMs, replayGapMs, seekMs: median(await seekTimes(page)) }
  } finally {
    await close()
  }
}

export function inWindow({ size, rounds }) {
  return withLab('realistic', size, async (lab) => {
    const results = await repeat(rounds, () => sweepInWindow(lab))
    const line = (measure, name, limit) =>
      row(
        measure,
        results.map((result) => result[name]),
        { limit, unit: ' ms' },
      )
    return [
      line('Main-process event-loop lag during a sweep, p99', 'lagMs', 50),
      line('Longest frame gap during a sweep', 'sweepGapMs', 100),
      line('Longest frame gap during a replay', 'replayGapMs', 100),
      line('A seek in a replay, to the drawn frame', 'seekMs', 50),
    ]
  })
}

/** Makes a folder's one real sweep into many. */
async function multiply(dataDir) {
  const context = new Context({ dataDir })
  const [sweeps, attempts] = [context.use(sweepStore), context.use(attemptStore)]
  const [{ sweep: original }, queue, results] = [sweeps.get(1), sweeps.queue(1), attempts.allInSweep(1)]
  context.transaction(() => {
    for (let count = 1; count < STORED_SWEEPS; count++) {
      const { id } = sweeps.create(original, [], queue, null)
      for (const [order, attempt] of results) attempts.add({ by: 'sweep', realm: 'own', sweepId: id, order }, attempt)
    }
  })
  await context.close()
}

async function launchMs(dataDir, isFull) {
  const startedAt = performance.now()
  const { page, close } = await launchElectron({ dataDir })
  const text = isFull ? 'room.json' : 'Try the demo'
  await page.waitForFunction((wanted) => document.body.textContent.includes(wanted), text)
  const elapsedMs = performance.now() - startedAt
  await close()
  return elapsedMs
}

export async function launch({ size, rounds }) {
  const [empty, full] = [scratchDir(), scratchDir()]
  await withLab('healthy', size / 10, (lab) => sweep(lab, lab.room, { dataDir: full }))
  await multiply(full)
  const pair = async () => ({ emptyMs: await launchMs(empty, false), fullMs: await launchMs(full, true) })
  // Chromium builds its profile and caches at the first launch.
  await pair()
  const results = await repeat(2 * rounds - 1, pair)
  const times = ['fullMs', 'emptyMs']
    .map((name) => `${median(results.map((result) => result[name])).toFixed(0)} ms`)
    .join(' against ')
  const ratios = results.map(({ fullMs, emptyMs }) => fullMs / emptyMs)
  return [
    row('Launch with 100 stored sweeps, against none', ratios, {
      limit: 1.2,
      unit: '×',
      note: `${times}; ${size / 10} servers a sweep`,
    }),
  ]
}
