local M = {}

local own = vim.fs.normalize(vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p'))

--- The checkout of Hybrid that this plugin lies in.
---@type string
M.checkout = vim.fn.fnamemodify(vim.uv.fs_realpath(own) or own, ':h:h:h:h:h')

--- `hybrid` on the PATH, else a release build of the checkout.
---@return string
function M.server()
  local built = vim.fs.joinpath(M.checkout, 'target/release/hybrid')
  return vim.fn.executable('hybrid') == 0 and vim.fn.executable(built) == 1 and built or 'hybrid'
end

return M
