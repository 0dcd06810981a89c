import { serverIn } from '../../../../shared/basics/server-name.ts'

/** How many of these users each server has, the most first. */
export function countByServer(userIds: readonly string[]): Map<string, number> {
  const counts = new Map<string, number>()
  for (const server of userIds.map(serverIn)) counts.set(server, (counts.get(server) ?? 0) + 1)
  return new Map([...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || (a < b ? -1 : 1)))
}
