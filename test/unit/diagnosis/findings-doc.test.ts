import { readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { FAULTS } from '../../../electron/lab/server.ts'
import { FINDINGS_FILE, findingsDoc } from '../../../scripts/findings-doc.ts'
import { CAUSES } from '../../../shared/check/causes.ts'

it('docs/findings.md is what `node scripts/findings-doc.ts` writes', async () => {
  expect(readFileSync(FINDINGS_FILE, 'utf8')).toBe(await findingsDoc())
})

it("has a rule for each of a sweep's causes and each of the lab's faults", async () => {
  const doc = await findingsDoc()
  const codes = [...Object.keys(CAUSES), ...FAULTS.map((fault) => fault.split('/')[0])]
  expect(codes.filter((code) => !doc.includes(`\`${code}\``))).toEqual([])
})
