import { expect } from '@playwright/test'

/** Waits until the counters within a page or a panel read as given, such as `{ reachable: 2, 'in-flight': 1 }`. */
export async function expectCounts(scope, counts) {
  for (const [name, count] of Object.entries(counts)) {
    await expect(scope.getByTestId(`count-${name}`), name).toHaveText(count.toLocaleString('en'))
  }
}

export const expectStatus = (page, status) => expect(page.getByTestId('sweep-status')).toHaveText(status)

/** Moves the scrubber. */
export const seek = (page, atMs) => page.getByRole('slider', { name: 'Position' }).fill(String(atMs))

export const panel = (page, name) => page.getByRole('region', { name, exact: true })

/** The rows of a table that are drawn, without its header. */
export const rowsOf = (page, name) => page.getByRole('table', { name, exact: true }).locator('[data-index]')
