import type { Mark } from './plot-model.ts'
import { textWidth } from './ticks.ts'

const GAP_PX = 8.5
const LINE_PX = 13

interface LabelArea {
  at: (x: number) => number
  down: (y: number) => number
  width: number
}

/**
 * Where the labels of marked points go, from the top down. One stays clear of a rising line: below and to the right, or
 * above and to the left where there is no room. It moves down from under another.
 */
export function pointLabels(marks: readonly Mark[], { at, down, width }: LabelArea) {
  const wanted = marks.flatMap(({ x, y, label }) => {
    if (x === undefined || y === undefined || !label) return []
    const length = textWidth(label)
    const isLate = at(x) + GAP_PX + length > width
    const left = isLate ? at(x) - GAP_PX - length : at(x) + GAP_PX
    return [{ label, isLate, left, right: left + length, y: down(y) + (isLate ? -4 : LINE_PX) }]
  })
  wanted.sort((a, b) => a.y - b.y)
  return wanted.map((box, index) => {
    const above = wanted.slice(0, index).filter(({ left, right }) => left < box.right && box.left < right)
    box.y = Math.max(box.y, ...above.map(({ y }) => y + LINE_PX))
    const { label, isLate, left, right, y } = box
    return { label, y, x: isLate ? right : left, textAnchor: isLate ? ('end' as const) : ('start' as const) }
  })
}
