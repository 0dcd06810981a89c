import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { gzipSync } from 'node:zlib'
import { describe, expect, it } from 'vitest'
import { CODES } from '../../../shared/findings/codes.ts'
import { runCli } from '../../support/cli.ts'
import { logLine, requestFailed } from '../../support/inputs.ts'
import { scratchDir } from '../../support/scratch.ts'
import {
  failed,
  logOf,
  noAddress,
  noKey,
  REFUSED,
  refusedJoin,
  said,
  stamped,
  status,
  worked,
} from '../../support/synapse-lines.ts'

it('prints a summary, with the times that the log has', async () => {
  const input = [
    ...new Array(5000).fill('Mar 01 09:00:00 host cron[1]: a journal may start with anything'),
    logLine('2026-03-01 10:00:00', requestFailed('a.example')),
    logLine('2026-03-01 10:30:00', requestFailed('a.example')),
    logLine('2026-03-01 10:40:00', requestFailed('b.example', "HttpResponseException('502: Bad Gateway')")),
    logLine('2026-03-01 10:50:00', "Marking origin 'b.example' as up"),
  ].join('\n')
  const { code, stdout } = await runCli(['log', '-'], { input, env: { TZ: 'Asia/Tokyo' } })
  expect(code).toBe(0)
  expect(stdout).toContain('3 failures at 2 destinations. 1 is still failing')
  expect(stdout).toMatch(/a\.example +failing +2 +2026-03-01 10:30:00 +Connection refused/)
  expect(stdout).toMatch(/b\.example +recovered +1/)
})

it("keeps a stranger's escape sequences out of the terminal", async () => {
  const input = logLine('2026-03-01 10:00:00', requestFailed('\x9b2J\x07.example'))
  const { stdout, stderr } = await runCli(['log', '-'], { input })
  expect(stdout).toContain('No federation failures in 1 line.')
  expect(stderr).toBe('Line 1: skipped an entry that is not a server name.\n')
})

it.each([
  ['a missing file', () => path.join(scratchDir(), 'absent.log'), 'there is no such file'],
  ['a folder', scratchDir, 'it is a folder'],
  ['a list', () => '-', 'Cannot read standard input: it is not a Synapse log'],
])('exits with 2 and the cause for %s', async (_what, file, cause) => {
  const result = await runCli(['log', file()], { input: 'a.example\n' })
  expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(cause) })
})

it('leads with the findings: what, on which side, how often, the lines, the fix and the next step', async () => {
  const input = logOf(
    refusedJoin(403, 'Server is banned from room'),
    ['b.test', 'c.test', 'd.test', 'a.test'].map((server) => failed(server, noAddress(server))),
  )
  const { stdout } = await runCli(['log', '-'], { input })
  const parts = [
    'Your homeserver is at fault: ',
    `Error: ${CODES['outbound.dns'].title} (4 times, with 4 servers)  outbound.dns`,
    'The admin of your homeserver must act.',
    'Line 6: ',
    'Fix: ',
    'docker exec synapse getent ahosts a.test',
    'Next: fedlens between home.test a.test',
    'room.acl-denies',
    "Next (fill in URL and TOKEN_FILE): fedlens room '!garden:a.test' --via a.test",
    'Destination ',
  ]
  const places = parts.map((part) => stdout.indexOf(part))
  expect(places).not.toContain(-1)
  expect(places).toEqual(places.toSorted((a, b) => a - b))
})

it('prints five findings in full, and all of them when asked', async () => {
  const input = logOf([401, 403, 404, 413, 429, 500, 502].map((code) => failed(`s${code}.test`, status(code))))
  const [some, all] = await Promise.all([[], ['--all']].map((flags) => runCli(['log', '-', ...flags], { input })))
  expect([some, all].map(({ stdout }) => stdout.match(/^ {2}Next\b/gm).length)).toEqual([5, 7])
  expect(some.stdout).toContain('2 more findings')
})

it('tells a script that finds nothing what the log would not show', async () => {
  const { json } = await runCli(['log', '-', '--json'], { input: logOf([said('Slow query', 'GET-1', 'WARNING')]) })
  expect(json).toMatchObject({ findings: [], notices: expect.arrayContaining([expect.stringContaining('level INFO')]) })
})

describe('several files', () => {
  const [request, words] = refusedJoin(401, noKey('home.test'))
  const texts = stamped([
    ...[failed('back.test', REFUSED, { id: 1 }), 60, worked('gone.test'), request],
    ...[words, failed('back.test', REFUSED, { id: 1 }), 60, failed('gone.test', REFUSED)],
    ...[worked('back.test'), 60, failed('gone.test', REFUSED)],
  ]).map(({ text }) => `${text}\n`)

  /** Rotated in the middle of a request and of its retries, with a worker whose lines fall between. */
  function folderOfLogs() {
    const folder = scratchDir()
    const files = {
      'homeserver.log': texts[3] + texts[4] + texts[7],
      'homeserver.log.1.gz': gzipSync(texts.slice(0, 3).join('')),
      'homeserver.log.2': '',
      'sender.log': texts[5] + texts[6],
    }
    for (const [name, content] of Object.entries(files)) writeFileSync(path.join(folder, name), content)
    return { folder, paths: Object.keys(files).map((name) => path.join(folder, name)) }
  }

  it('read as the one log that they were, in whatever order they are named', async () => {
    const { folder, paths } = folderOfLogs()
    const gist = ({ json: { lines, failures, destinations, findings } }) => ({
      lines,
      failures,
      destinations,
      findings: findings.map(({ code, count }) => [code, count]),
    })
    const whole = gist(await runCli(['log', '-', '--json'], { input: texts.join('') }))
    expect(whole).toMatchObject({
      failures: 4,
      destinations: [
        { server: 'gone.test', state: 'failing' },
        { server: 'back.test', state: 'recovered' },
        { cause: 'send.cannot-fetch-our-keys' },
      ],
    })
    for (const args of [paths, paths.toReversed(), [folder], [folder, paths[0]]])
      expect(gist(await runCli(['log', ...args, '--json']))).toEqual(whole)
    expect((await runCli(['log', folder])).stdout).toMatch(
      /in 3 files.*homeserver\.log\.1\.gz:3: .*homeserver\.log:1: /s,
    )
  })

  // Windows lets only an administrator make a link.
  it.skipIf(process.platform === 'win32')('leave out, and name, what else is in the folder', async () => {
    const { folder } = folderOfLogs()
    writeFileSync(
      path.join(folder, 'access.log'),
      '192.0.2.7 - - [01/Mar/2026:10:00:00 +0100] "GET / HTTP/1.1" 200 85\n',
    )
    writeFileSync(path.join(folder, 'homeserver.db'), 'SQLite format 3\0')
    symlinkSync(path.join(folder, 'sender.log'), path.join(folder, 'latest.log'))
    mkdirSync(path.join(folder, 'media'))
    const { code, json } = await runCli(['log', folder, '--json'])
    expect([code, json.files, json.failures]).toEqual([0, 3, 4])
    expect(json.notices.toSorted()).toEqual(
      [/access\.log: .*access log/, /homeserver\.db: .*SQLite/, /media: .*folder/].map((text) =>
        expect.stringMatching(text),
      ),
    )
  })

  it('are refused where one is missing, or none is a log', async () => {
    const { folder, paths } = folderOfLogs()
    expect(await runCli(['log', paths[0], path.join(folder, 'absent.log')])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('absent.log: there is no such file'),
    })
    for (const file of paths) writeFileSync(file, 'a.test\n')
    expect(await runCli(['log', ...paths])).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining('Skipped sender.log: it is not a Synapse log'),
    })
  })

  it('give a sweep the destinations that failed in any', async () => {
    const { json } = await runCli(['sweep', ...folderOfLogs().paths, '--json', '--timeout', '1'])
    expect(json.destinations.map(({ server }) => server).toSorted()).toEqual(['a.test', 'back.test', 'gone.test'])
  })
})
