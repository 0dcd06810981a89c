import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { expect, it } from 'vitest'
import { api, findings, serve } from '../../released/api.ts'
import { broken, Facts } from '../../released/facts.ts'
import { check, destinations, others, sweeps, watch } from '../../released/outputs.ts'
import { usage } from '../../released/usage.ts'
import { root } from '../../support/cli.ts'
import { FIXTURES } from '../../support/fixture.ts'

const PARTS = Object.entries({ usage, check, sweeps, destinations, watch, others, serve, api, findings })
const readJson = (...file) => JSON.parse(readFileSync(path.join(...file), 'utf8'))

async function factsOf(observe, checkout) {
  const facts = new Facts()
  await observe(facts, checkout)
  return facts.toJSON()
}

/** A built checkout of a release, whose facts are to be saved. */
const toSave = process.env.FEDLENS_SAVE_RELEASE

if (toSave) {
  it.each(PARTS)('saves what a release offers: %s', { timeout: 600_000 }, async (part, observe) => {
    const facts = await factsOf(observe, path.resolve(toSave))
    expect(facts).not.toEqual({})
    const folder = path.join(FIXTURES, `release-${readJson(toSave, 'package.json').version}`)
    mkdirSync(folder, { recursive: true })
    writeFileSync(path.join(folder, `${part}.json`), `${JSON.stringify(facts, null, 2)}\n`)
  })
} else {
  it.each(PARTS)('keeps all that was released: %s', { timeout: 600_000 }, async (part, observe) => {
    const today = await factsOf(observe, root)
    const releases = readdirSync(FIXTURES).filter((name) => name.startsWith('release-'))
    expect(releases).not.toEqual([])
    for (const release of releases)
      expect(broken(readJson(FIXTURES, release, `${part}.json`), today), release).toEqual([])
  })
}
