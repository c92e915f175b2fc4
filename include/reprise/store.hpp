// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/store/job_store.hpp>
#include <reprise/store/records.hpp>
