import { readFileSync, writeFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { goTo, launchElectron } from '../support/app.ts'
import { largeRoom, recordingOf, saveRecording } from '../support/recordings.ts'
import { repeat, row, timed, watchMainLag } from './measure.ts'

const STEPS = ['well-known', 'srv', 'addresses', 'connect', 'tls', 'version', 'send']

/** With as many steps and as much text as a real attempt has, which is most of a recording's weight. */
function inFull({ server, attempt, ...rest }) {
  const { startedAt, finishedAt } = attempt
  const detail = `https://matrix.${server}:443 answered`
  const steps = STEPS.map((name) => ({ name, startedAt, finishedAt, status: 'ok', detail }))
  const endpoint = { address: '192.0.2.1', port: 443, host: server, tlsName: server, via: 'well-known-explicit-port' }
  return { ...rest, server, attempt: { ...attempt, detail, steps, endpoint } }
}

/** From choosing the file on the Open screen until the sweep's page shows its answer. */
async function openInWindow(file) {
  const { inMain, page, close } = await launchElectron()
  try {
    await goTo(page, '/open')
    const chooser = page.waitForEvent('filechooser')
    await page.getByRole('button', { name: /Choose a file/ }).click()
    const lag = await watchMainLag(inMain)
    const wallMs = await timed(async () => {
      await (await chooser).setFiles(file)
      await page.getByTestId('answer').getByText('servers answered').waitFor({ timeout: 600_000 })
    })
    return { wallMs, stallMs: await lag.longestMs() }
  } finally {
    await close()
  }
}

export async function importing({ size, rounds, isSmoke }) {
  const plain = saveRecording(recordingOf(largeRoom(10 * size).map(inFull)))
  const gzipped = `${plain}.gz`
  writeFileSync(gzipped, gzipSync(readFileSync(plain), { level: 1 }))

  const rows = []
  for (const [kind, file] of Object.entries(isSmoke ? { gzipped } : { plain, gzipped })) {
    const results = await repeat(rounds, () => openInWindow(file))
    const seconds = results.map(({ wallMs }) => (wallMs / 1000).toFixed(1)).join(', ')
    rows.push(
      row(
        `Longest stall of the main process, opening a ${kind} recording`,
        results.map(({ stallMs }) => stallMs),
        { limit: 100, unit: ' ms', worst: true, note: `${10 * size} servers; on screen after ${seconds} s` },
      ),
    )
  }
  return rows
}
