local M = {}

local verdicts = { proved = true, refuted = true, unknown = true, mapped = true }

--- Shows this server's messages beside the text, unless the user has chosen a way to show them.
---@param client vim.lsp.Client
function M.show_inline(client)
  local chosen = vim.diagnostic.config() or {}
  if chosen.virtual_text or chosen.virtual_lines or vim.g.hybrid_virtual_text == false then
    return
  end
  ---@param diagnostic vim.Diagnostic
  ---@return string? text none for a verdict, which its lens shows
  local function format(diagnostic)
    return not verdicts[diagnostic.code] and diagnostic.message:match('[^\n]*') or nil
  end
  vim.diagnostic.config({ virtual_text = { format = format } }, vim.lsp.diagnostic.get_namespace(client.id))
end

return M
