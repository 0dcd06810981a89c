export const watch = ``
