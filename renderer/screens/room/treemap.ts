import { hierarchy, treemap, treemapSquarify } from 'd3-hierarchy'

export interface TreemapCell {
  x: number
  y: number
  width: number
  height: number
}

interface TreemapNode {
  size?: number
  children?: TreemapNode[]
}

const GAP = 2
/** Below this many pixels a side, a gap would take the whole cell. */
const MIN_FOR_GAP = 8

/** A rectangle for each size, in the same order, with an area to match. Give the largest first. */
export function cellsFor(sizes: readonly number[], width: number, height: number): TreemapCell[] {
  const root = hierarchy<TreemapNode>({ children: sizes.map((size) => ({ size })) }).sum(({ size = 0 }) => size)
  const layOut = treemap<TreemapNode>()
    .tile(treemapSquarify.ratio(1))
    .size([width + GAP, height + GAP])
  return (layOut(root).children ?? []).map(({ x0, y0, x1, y1 }) => {
    const gap = GAP * Math.min(1, Math.min(x1 - x0, y1 - y0) / MIN_FOR_GAP) ** 2
    return { x: x0, y: y0, width: x1 - x0 - gap, height: y1 - y0 - gap }
  })
}

export const outlineOf = ({ x, y, width, height }: TreemapCell) =>
  `M${x.toFixed(1)} ${y.toFixed(1)}h${width.toFixed(1)}v${height.toFixed(1)}h${(-width).toFixed(1)}z`

export const indexAt = (cells: readonly TreemapCell[], x: number, y: number) =>
  cells.findIndex(
    (cell) => x >= cell.x && x < cell.x + cell.width + GAP && y >= cell.y && y < cell.y + cell.height + GAP,
  )
