export const homeservers = ``
