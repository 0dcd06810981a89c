import { mkdirSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { expect, it } from 'vitest'
import { CODES } from '../../../shared/findings/codes.ts'
import { runCli } from '../../support/cli.ts'
import { scratchDir } from '../../support/scratch.ts'
import { failed, logOf, REFUSED } from '../../support/synapse-lines.ts'

it('prints the findings, the destinations and the blind spots, and exits with 0', async () => {
  const { code, stdout } = await runCli(['log', '--demo', '--format', 'markdown', '--top', '1'])
  expect(code).toBe(0)
  expect(stdout).toMatch(/^### The faults are at other servers\./)
  expect(stdout).toContain(`#### Error: ${CODES['http.bad-gateway'].narrower.down} (3 times) (\`http.bad-gateway\`)`)
  expect(stdout).toMatch(/#### Destinations\n\n- ✗ tundrasocial\.test · State: failing · Failures: 4.*\n- and 2 more\n/)
  expect(stdout).toContain('#### What this log cannot show')
  expect(stdout).not.toMatch(/fedlens |--\w/)
})

it('takes --format json for --json', async () => {
  const { stdout } = await runCli(['log', '--demo', '--format', 'json'])
  expect(JSON.parse(stdout)).toEqual((await runCli(['log', '--demo', '--json'])).json)
})

it('tells two logs of one name apart without their paths', async () => {
  const dir = scratchDir()
  const files = ['main', 'sender'].map((worker) => {
    mkdirSync(path.join(dir, worker))
    const file = path.join(dir, worker, 'homeserver.log')
    writeFileSync(file, logOf(failed(`${worker}.test`, REFUSED)))
    return file
  })
  const { stdout } = await runCli(['log', ...files, '--format', 'markdown'])
  expect(stdout).toMatch(/^main\/homeserver\.log:1: /m)
  expect(stdout).toMatch(/^sender\/homeserver\.log:1: /m)
  expect(stdout).not.toContain(path.basename(dir))
})
