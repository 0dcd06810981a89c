import { expect, it } from 'vitest'
import { tallyFindings } from '../../../shared/sweep/tallies.ts'

const found = (server, outcome, verdict, ...findings) => ({ server, outcome, verdict, findings })

it('counts every server with a code, takes the best off as its example, and lists those that answer first', () => {
  const tallies = tallyFindings([
    found('a.test', 'unreachable', 'failing', 'connect.refused'),
    found('b.test', 'unreachable', 'failing', 'connect.refused', 'srv.ignored'),
    found('c.test', 'unreachable', 'failing', 'connect.refused'),
    found('d.test', 'reachable', 'warning', 'srv.ignored'),
    found('e.test', 'reachable', 'failing', 'keys.expired', 'srv.ignored'),
    found('f.test', 'reachable', 'ok'),
  ])
  expect(tallies).toEqual([
    { code: 'keys.expired', count: 1, example: 'e.test', effect: 'impaired' },
    { code: 'srv.ignored', count: 3, example: 'd.test', effect: 'warning' },
    { code: 'connect.refused', count: 3, example: 'a.test', effect: 'unreachable' },
  ])
})

it('does not show a code as a warning where it impairs some of its servers', () => {
  const tallies = tallyFindings([
    found('a.test', 'reachable', 'warning', 'http.route-missing'),
    found('b.test', 'reachable', 'failing', 'http.route-missing'),
  ])
  expect(tallies).toEqual([{ code: 'http.route-missing', count: 2, example: 'b.test', effect: 'impaired' }])
})
