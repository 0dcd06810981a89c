export interface ColumnSize {
  /** Pixels, or a share of what is left, such as `2fr`. */
  width?: number | `${number}fr`
  /** Pixels, for a column that takes a share. */
  minWidth?: number
  /** Where the table is too narrow, such columns are left out, the lowest number first. */
  dropOrder?: number
}

/** The `minWidth` of a column of server names: about 30 characters. */
export const NAME_WIDTH = 224
const DEFAULT_MIN_WIDTH = 130

const minWidthOf = ({ width, minWidth = DEFAULT_MIN_WIDTH }: ColumnSize) =>
  typeof width === 'number' ? width : minWidth

export const totalMinWidth = (columns: readonly ColumnSize[]) =>
  columns.reduce((sum, column) => sum + minWidthOf(column), 0)

/** A column's track in a CSS grid. */
export function trackOf(column: ColumnSize): string {
  const { width = '1fr' } = column
  return typeof width === 'number' ? `${width}px` : `minmax(${minWidthOf(column)}px, ${width})`
}

/** The columns to show in this many pixels. If those that cannot be left out need more, the table scrolls sideways. */
export function fitColumns<Column extends ColumnSize>(
  columns: readonly Column[],
  available: number,
): readonly Column[] {
  const droppable = columns.filter(({ dropOrder }) => dropOrder !== undefined)
  let shown = columns
  for (const column of droppable.sort((a, b) => (a.dropOrder ?? 0) - (b.dropOrder ?? 0))) {
    if (totalMinWidth(shown) > available) shown = shown.filter((other) => other !== column)
  }
  return shown
}
