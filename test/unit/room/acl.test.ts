import { execFileSync } from 'node:child_process'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { aclDenialFor, deniedAmong, readAcl } from '../../../electron/features/room/rules/acl.ts'
import { lacks, programs } from '../../support/programs.ts'

const allows = (content, server) => aclDenialFor(readAcl(content), server) === null

const text = (characters, maxLength) => fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength })
const dnsName = fc.array(text('abAB', 3), { minLength: 1, maxLength: 3 }).map((labels) => labels.join('.'))
const ipv6 = fc.constantFrom('[::1]', '[2001:db8::8448]', '[2001:DB8::a]', '[::ffff:1.2.3.4]')
const host = fc.oneof(
  { weight: 4, arbitrary: dnsName.map((name) => ({ name, isIp: false })) },
  fc.ipV4().map((name) => ({ name, isIp: true })),
  fc.ipV4().map((address) => ({ name: `${address}.a`, isIp: false })),
  ipv6.map((name) => ({ name, isIp: true })),
)

/** Random globs seldom match, so most are made from the name: with wildcards, capitals, a port or a stray sign. */
function globsFor(name) {
  const edit = fc.constantFrom(
    ...Array(8).fill((c) => c),
    (c) => c.toUpperCase(),
    () => '?',
    () => '*',
    (c) => `*${c}`,
    () => '',
    () => '.',
  )
  const derived = fc
    .tuple(
      fc.array(edit, { minLength: name.length, maxLength: name.length }),
      fc.constantFrom('', '', '', '*', ':8448', ':*'),
    )
    .map(([edits, tail]) => [...name].map((character, at) => edits[at](character)).join('') + tail)
  return fc.array(fc.oneof({ weight: 3, arbitrary: derived }, text('ab.*?[]+\\1', 6), fc.constant('*'), fc.integer()), {
    maxLength: 3,
  })
}

const cases = host.chain(({ name, isIp }) =>
  fc.record({
    name: fc.constant(name),
    isIp: fc.constant(isIp),
    port: fc.constantFrom('', ':8448', ':1'),
    content: fc.record(
      {
        allow: fc.oneof({ weight: 8, arbitrary: globsFor(name) }, fc.constant('*')),
        deny: globsFor(name).map((globs) => globs.slice(0, 1)),
        allow_ip_literals: fc.constantFrom(true, false, 'false', 0),
      },
      { requiredKeys: [] },
    ),
  }),
)

/** The specification's definition of a glob, read out letter by letter. */
function isMatch(glob, name) {
  if (glob === '') return name === ''
  if (glob[0] === '*') return isMatch(glob.slice(1), name) || (name !== '' && isMatch(glob, name.slice(1)))
  return (
    name !== '' &&
    (glob[0] === '?' || glob[0].toLowerCase() === name[0].toLowerCase()) &&
    isMatch(glob.slice(1), name.slice(1))
  )
}

describe('a server ACL', () => {
  it("follows the specification's steps, whatever the port", () => {
    const results = []
    fc.assert(
      fc.property(cases, ({ name, isIp, port, content }) => {
        const lists = (globs) =>
          Array.isArray(globs) && globs.some((glob) => typeof glob === 'string' && isMatch(glob, name))
        const isAllowed = !(isIp && content.allow_ip_literals === false) && !lists(content.deny) && lists(content.allow)
        expect(allows(content, name + port)).toBe(isAllowed)
        results.push(aclDenialFor(readAcl(content), name)?.kind ?? 'allowed')
      }),
      { numRuns: 3000 },
    )
    expect(new Set(results)).toEqual(new Set(['allowed', 'denied', 'ip-literal', 'not-allowed']))
  })

  it.skipIf(lacks("An ACL against Synapse's evaluator", 'synapse'))("agrees with Synapse's own evaluator", () => {
    const samples = fc.sample(cases, 2000)
    const script = `
import json, logging, sys, types
logging.disable()
import synapse.server
from synapse.storage.controllers.state import server_acl_evaluator_from_event as evaluator
from synapse.util.stringutils import parse_server_name
print(json.dumps([
  evaluator(types.SimpleNamespace(content=one['content'])).server_matches_acl_event(parse_server_name(one['name'] + one['port'])[0])
  for one in json.load(sys.stdin)]))`
    const expected = JSON.parse(execFileSync(programs.synapse.path, ['-c', script], { input: JSON.stringify(samples) }))
    expect(samples.filter(({ content, name, port }, at) => allows(content, name + port) !== expected[at])).toEqual([])
  })

  it('allows nobody once it is redacted', () => {
    expect(aclDenialFor(readAcl({}), 'example.org')).toEqual({ kind: 'not-allowed' })
  })

  // These would not end in the age of the universe as regular expressions, or for hours without a budget.
  it('is not stalled by globs that are made to backtrack, or by thousands of them', () => {
    const name = `${'a'.repeat(60)}.`.repeat(4) + 'test'
    expect(allows({ allow: ['*'], deny: [`${'*a'.repeat(30_000)}b`, `${'*a'.repeat(100)}b`] }, name)).toBe(true)

    const deny = Array.from({ length: 1000 }, (_, n) => `*${'a'.repeat(55)}b${n}`)
    const servers = Array.from({ length: 100_000 }, (_, n) => `${name}${n}`)
    const acl = readAcl({ allow: ['*'], deny: ['*test0', ...deny] })
    expect(deniedAmong(acl, servers)).toEqual({ denied: [servers[0]], isComplete: false })
  })
})
