/**
 * Whether a row of Synapse's destinations is an address that `between --yes` had it try, as `destinationAt` spells
 * it: IPv4 as one number, or IPv6 in full with a dotted end. Synapse never deletes a row. A server whose name is an
 * address does not spell it so.
 */
export const isAddressRow = (destination: string) =>
  /^(?:\d+|\[(?:[0-9a-f]+:){6}\d+\.\d+\.\d+\.\d+\]):\d+$/.test(destination)
