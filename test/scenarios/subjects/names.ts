import { delegatedTo, USUAL_DISCOVERY } from '../discoveries.ts'
import { asAdvised } from '../fixes.ts'
import { ALL_FAIL, ALL_WORK, EVERYTHING, NAME, FIRST_CONTACT_FAILS } from '../terms.ts'

/** A snowman, which IDNA 2003 allowed and IDNA 2008 does not. */
const SNOWMAN = 'xn--n3h.test'
const bySrv = (name, at) => ({ srv: `_matrix-fed._tcp.${name}`, at })
const refused = { problems: ['error name.unsupported'], depth: 'quick', isFirstContact: true }
const renamed = asAdvised(/name/, { discovery: USUAL_DISCOVERY })

export const NAMES = [
  {
    name: 'a name that Synapse refuses',
    setUp: { server: SNOWMAN, discovery: { at: `${SNOWMAN}:8448` } },
    ...refused,
    visit: FIRST_CONTACT_FAILS,
    broken: EVERYTHING,
  },
  {
    // Only the host that is dialled goes through the IDNA library.
    name: 'such a name with an SRV record to a plain one',
    setUp: { server: SNOWMAN, discovery: bySrv(SNOWMAN, `fed.${NAME}:8449`) },
    isFirstContact: true,
    visit: { join: true, invite: true, keyQuery: true, download: true },
  },
  {
    name: 'a delegated name that Synapse refuses',
    setUp: { discovery: delegatedTo(`${SNOWMAN}:443`) },
    ...refused,
    visit: ALL_FAIL,
    fix: renamed,
  },
  {
    name: 'an SRV target that Synapse refuses',
    setUp: { discovery: bySrv(NAME, 'ab--cd.test:8449') },
    ...refused,
    visit: ALL_FAIL,
    fix: renamed,
  },
  ...Object.entries({ 'a sharp s': 'xn--strae-oqa', 'a final sigma': 'xn--nxasmm1c' }).map(([letter, label]) => ({
    name: `a delegated name with ${letter}`,
    setUp: { discovery: delegatedTo(`${label}.test:443`) },
    ...refused,
    visit: ALL_FAIL,
    fix: renamed,
  })),
  {
    name: 'a delegated name with an umlaut',
    setUp: { discovery: delegatedTo('xn--bcher-kva.test:443') },
    isFirstContact: true,
    visit: ALL_WORK,
  },
]
