local M = {}

--- Unlike `vim.lsp.codelens.refresh`, this is not dropped while an earlier request is under way,
--- which would leave an old verdict on the screen.
---@param client vim.lsp.Client
---@param buffer integer
function M.refresh(client, buffer)
  if not vim.api.nvim_buf_is_loaded(buffer) then
    return
  end
  local tick = vim.b[buffer].changedtick
  local params = { textDocument = vim.lsp.util.make_text_document_params(buffer) }
  client:request('textDocument/codeLens', params, function(fault, lenses, context)
    if not vim.api.nvim_buf_is_loaded(buffer) then
      return
    elseif vim.b[buffer].changedtick == tick then
      vim.lsp.codelens.on_codelens(fault, lenses or {}, context)
    else
      M.refresh(client, buffer)
    end
  end, buffer)
end

---@param client_id integer
function M.refresh_all(client_id)
  local client = vim.lsp.get_client_by_id(client_id)
  for buffer in pairs(client and client.attached_buffers or {}) do
    M.refresh(assert(client), buffer)
  end
end

--- The name of the last check that starts at or above the cursor.
---@return string?
function M.check_at_cursor()
  local name
  for _, lens in ipairs(vim.lsp.codelens.get(0)) do
    if lens.range.start.line < vim.fn.line('.') then
      name = lens.command.arguments[2]
    end
  end
  return name
end

return M
