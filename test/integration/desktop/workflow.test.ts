import { spawnSync } from 'node:child_process'
import { globSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { describe, expect, it } from 'vitest'
import { root } from '../../support/cli.ts'
import { lacks, programs } from '../../support/programs.ts'

const read = (file) => readFileSync(path.join(root, file), 'utf8')
const workflows = globSync('.github/workflows/*.yml', { cwd: root })
const ci = read('.github/workflows/ci.yml')

function actionlint(input) {
  // It finds shellcheck, which is installed beside it, on the search path.
  const PATH = path.dirname(programs.actionlint.path) + path.delimiter + process.env.PATH
  const { status, stdout, stderr } = spawnSync(programs.actionlint.path, ['-oneline', '-'], {
    input,
    encoding: 'utf8',
    env: { ...process.env, PATH },
  })
  return { status, output: stdout + stderr }
}

describe.skipIf(lacks('The check of the workflow', 'actionlint'))('actionlint', () => {
  it.each(workflows)('passes %s', (file) => {
    expect(actionlint(read(file))).toEqual({ status: 0, output: '' })
  })
})

it('has the workflow run only scripts that exist', () => {
  const named = [...ci.matchAll(/npm run ([\w:]+)/g)].map(([, name]) => name)
  expect(named).toContain('package')
  expect(Object.keys(JSON.parse(read('package.json')).scripts)).toEqual(expect.arrayContaining(named))
})
