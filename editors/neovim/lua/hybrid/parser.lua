--- Highlighting by tree-sitter. The checkout's parser is compiled on first use.
local M = {}

local source = vim.fs.joinpath(require('hybrid.paths').checkout, 'tree-sitter-hybrid/src')

--- Why there is no parser, if compiling one has failed.
---@type string?
M.failure = nil

--- The buffers that wait for the compiler.
---@type integer[]
local waiting = {}

---@return string? library named after its source, so that a new grammar is compiled afresh
local function library()
  local stat = vim.uv.fs_stat(source .. '/parser.c')
  return stat and ('%s/hybrid/parser-%d-%d.so'):format(vim.fn.stdpath('cache'), stat.size, stat.mtime.sec)
end

---@param path string?
---@return boolean
local function load(path)
  local ok, added = pcall(vim.treesitter.language.add, 'hybrid', { path = path })
  return ok and added == true
end

---@param path string
---@param done fun(failure: string?)
local function compile(path, done)
  local partial = ('%s.%d'):format(path, vim.uv.os_getpid())
  local command = { 'cc', '-shared', '-fPIC', '-O1', '-I', source, source .. '/parser.c', '-o', partial }
  local started, fault = pcall(function()
    vim.fn.mkdir(vim.fs.dirname(path), 'p')
    vim.system(command, { text = true }, vim.schedule_wrap(function(result)
      local is_ready = result.code == 0 and vim.uv.fs_rename(partial, path) and load(path)
      done(not is_ready and 'it did not compile: ' .. result.stderr or nil)
    end))
  end)
  if not started then
    done('the C compiler `cc` could not be run: ' .. tostring(fault))
  end
end

---@return boolean
function M.is_loaded()
  local path = library()
  return load(nil) or (path ~= nil and vim.uv.fs_stat(path) ~= nil and load(path))
end

---@param buffer integer
function M.highlight(buffer)
  if M.is_loaded() then
    return vim.treesitter.start(buffer, 'hybrid')
  end
  local path = library()
  M.failure = M.failure or (not path and 'its source is not at ' .. source or nil)
  if M.failure or not path then
    return
  end
  table.insert(waiting, buffer)
  if #waiting == 1 then
    compile(path, function(failure)
      M.failure = failure
      for _, waiter in ipairs(waiting) do
        if not failure and vim.api.nvim_buf_is_loaded(waiter) and vim.bo[waiter].filetype == 'hybrid' then
          vim.treesitter.start(waiter, 'hybrid')
        end
      end
    end)
  end
end

return M
