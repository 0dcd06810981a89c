import path from 'node:path'
import { expect, it } from 'vitest'
import { runCli } from '../../support/cli.ts'
import { logLine, requestFailed } from '../../support/inputs.ts'
import { scratchDir } from '../../support/scratch.ts'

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
