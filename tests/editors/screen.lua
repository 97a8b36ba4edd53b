-- What the Neovim scripts share. Their second argument is the seconds to wait.
local M = {}

---@param what string
---@param probe fun(): boolean?
function M.wait_for(what, probe)
  assert(vim.wait(tonumber(arg[2]) * 1000, probe, 20), 'gave up waiting for ' .. what)
  io.write('saw ', what, '\n')
end

--- The virtual text that is drawn on the line that has this text.
---@param text string
---@return string
function M.drawn_beside(text)
  local line = vim.fn.search('\\V' .. text, 'nw') - 1
  local chunks = {}
  for _, mark in ipairs(vim.api.nvim_buf_get_extmarks(0, -1, { line, 0 }, { line, -1 }, { details = true })) do
    for _, chunk in ipairs(mark[4].virt_text or {}) do
      table.insert(chunks, chunk[1])
    end
  end
  return table.concat(chunks)
end

---@param check string
---@param title string how it starts
function M.wait_for_lens(check, title)
  M.wait_for(title, function()
    return vim.startswith(M.drawn_beside('check ' .. check), title)
  end)
end

return M
