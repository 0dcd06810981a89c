/** A link as Element writes it. Each of `via` is a Synapse or a name. */
export const link = (room, ...via) =>
  `https://matrix.to/#/${room}${via.map((one, index) => `${index ? '&' : '?'}via=${one.serverName ?? one}`).join('')}`

export const hostOf = ({ serverName }) => serverName.replace(/:\d+$/, '')
